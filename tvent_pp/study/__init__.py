"""The paper's study, reproduced."""
