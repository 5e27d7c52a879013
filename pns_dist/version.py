"""The version, as a constant: workers that were sent the package have no installed metadata."""

VERSION = "0.1.0"
