"""Mutation testing of the engine: lists the mutants that no test kills."""
