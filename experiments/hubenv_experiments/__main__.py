"""`python -m hubenv_experiments` is `hubenv`, for where scripts are not on the PATH."""

from hubenv_experiments.cli import main

if __name__ == "__main__":
    main()
