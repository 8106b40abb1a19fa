"""`python -m rss_adapters` is the `rss` command."""

from rss_adapters.cli import main

if __name__ == "__main__":
    main()
