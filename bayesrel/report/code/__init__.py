"""The Python that makes a result again."""
