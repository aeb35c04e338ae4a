"""The command `set`."""


def test_a_wrong_value_of_ascii_is_given_every_choice(shell):
    assert "on, off or auto" in shell.error("set ascii maybe")
