"""Store two books and serve them, with a catalogue, until Ctrl-C.

sentient compile library.idl -o library
python server.py [PORT]
"""

import contextlib
import sys
import time

from library import LOAN_DAYS, Book, Catalogue, Item, OnLoan, Shelf
from library.servants import BookServant

from sentient.middleware import Address, NameServer, Server, Store


class LendableBook(BookServant):
    """A book that can be lent. The generated servant provides the attributes, and this class adds the operation."""

    def lend(self, to: str) -> int:
        with self._store.transaction():
            if self.borrower is not None:
                raise OnLoan(borrower=self.borrower)
            self._update(borrower=to)
        return LOAN_DAYS


class TitleCatalogue(Catalogue):
    """A catalogue that searches the stored items by title."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def search(self, words: str) -> tuple[str, ...]:
        matches = self._store.column(Item, "title").contains(words)
        return tuple(self._store.find(Item, [matches], order="title"))


def main(port: int = 9090) -> None:
    """Run a name server on this port, and serve the books and the catalogue through it."""
    with (
        Store("sqlite:///library.db", [Book]) as store,
        NameServer(Address(port=port)) as names,
        Server(names.address) as server,
        contextlib.suppress(KeyboardInterrupt),
    ):
        store.insert("glass", Book(title="Through the Looking-Glass", cover="paperback"))
        store.insert("alice", Book(title="Alice in Wonderland", place=Shelf(room="attic", number=4), sequel="glass"))
        server.serve_objects("library.items", store, [LendableBook])
        server.serve("library.catalogue", TitleCatalogue(store))
        print(names.address.reference("library.catalogue"), flush=True)
        while True:
            time.sleep(1)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
