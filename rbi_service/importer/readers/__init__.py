"""File readers. Each decodes one file format into `Sheet` objects of text cells."""
