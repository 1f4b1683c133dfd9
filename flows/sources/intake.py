"""Look at every feed, and archive whatever is new."""

from collections import Counter
from collections.abc import Sequence

from relgrowth.flows.settings.model import Settings
from relgrowth.flows.sources.archive import Archive, digest_of
from relgrowth.flows.sources.feed import Feed, NotTaken, Unseen
from relgrowth.flows.sources.replacement import is_edit
from relgrowth.flows.sources.versions import Arrival, Versions
from relgrowth.sql.warehouse import Warehouse


def take_in(
    feeds: Sequence[Feed], versions: Versions, archive: Archive, warehouse: Warehouse, run_id: int, settings: Settings
) -> list[NotTaken]:
    """Give each new content its version. Returns what was there and was not taken."""
    known, seen_before = versions.known_digests(), versions.present_files()
    holders: Counter[str | None] = Counter(known.values())
    arrivals: list[Arrival] = []
    not_taken: list[NotTaken] = []
    present: set[str] = set()
    unseen: set[str] = set()
    for feed in feeds:
        memory = warehouse.feed_memory(feed.name)
        for sighting in feed.look(seen_before, memory):
            if isinstance(sighting, Unseen):
                unseen.add(sighting.file)
                continue
            present.add(sighting.file)
            if isinstance(sighting, NotTaken):
                not_taken.append(sighting)
            elif digest_of(sighting.data) != known.get(sighting.file):
                old = known.get(sighting.file)
                holders[old] -= 1
                # What is still the newest version under another name stays as it is, byte for byte.
                digest = archive.store(sighting.data, supersedes=None if holders[old] > 0 else old)
                holders[digest] += 1
                arrivals.append(Arrival(sighting.file, digest, len(sighting.data)))
        warehouse.save_feed_memory(feed.name, memory)

    def is_edited(old: str, new: str) -> bool:
        return is_edit(archive.load(old), archive.load(new))

    versions.receive(arrivals, present, unseen, run_id, settings, is_edited)
    return not_taken
