"""Where people are kept, as one site sees it."""

from dataclasses import dataclass, field

from service.auth.limits import KeyGuesses
from service.auth.person_store import DEFAULT_SITE
from service.store import Store


@dataclass(frozen=True)
class Directory:
    store: Store  # the default site's, which holds all accounts and sessions
    site: str = DEFAULT_SITE  # whose roles apply
    key_guesses: KeyGuesses = field(default_factory=KeyGuesses)
