"""The kinds of blur, behind the one interface of `base.Blur`."""
