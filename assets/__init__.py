"""The icon and the lesson texts, installed as `kzassets`."""
