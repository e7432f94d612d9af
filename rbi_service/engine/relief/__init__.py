"""Relief and disposal, after KOSHA GUIDE D-59 and D-60, and Char and Kim 1997."""
