from unswath.support.pipes import outlive_readers
from unswath.support.signals import hold_stops


def start() -> None:
    """The `unswath` command. A signal waits until the command is ready to end in good order."""
    hold_stops(True)
    outlive_readers()
    from unswath.cli import main

    main()


if __name__ == "__main__":
    start()
