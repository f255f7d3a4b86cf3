import pytest


@pytest.fixture
def db(tmp_path):
    return tmp_path / "lab.db"


@pytest.fixture
def imported(rig, db):
    """Imports files as specimen A, and returns the JSON document."""
    return lambda *arguments, specimen="A": rig.json("import", *arguments, "--db", db, "--specimen", specimen)


@pytest.fixture
def refused(rig, db):
    """The message of an import that must be refused, and must leave no database."""

    def run(*arguments):
        message = rig.error("import", *arguments, "--db", db, "--specimen", "A")
        assert not db.exists()
        return message

    return run
