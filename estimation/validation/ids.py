"""Unit ids: none may repeat, and the sample's are found among the frame's."""

import numpy as np

from estimation.arrays import IntArray
from estimation.validation.columns import Column
from estimation.validation.distinct import find_keys
from estimation.validation.wording import listed_names

_ROWS_EXAMINED = 1_000


def refuse_repeats(ids: Column) -> None:
    keys = ids.keys(as_text=not ids.holds_integers)
    known = ~ids.blank()
    ordered = keys[known]
    ordered.sort()
    repeated = np.unique(ordered[1:][ordered[1:] == ordered[:-1]])
    if not repeated.size:
        return
    positions = np.flatnonzero((find_keys(keys, repeated) >= 0) & known)
    # Keys may be hashes, so the texts have the last word.
    examined = positions[np.argsort(keys[positions], kind="stable")[:_ROWS_EXAMINED]]
    by_text: dict[str, list[int]] = {}
    for position in np.sort(examined).tolist():
        by_text.setdefault(ids.text(position), []).append(position)
    texts = [text for text, found in by_text.items() if len(found) > 1]
    if texts:
        raise ids.refusal(
            f"repeats the {'id' if len(texts) == 1 else 'ids'} {listed_names(texts)}",
            positions,
            "Each unit must have one row. A likely cause is an export with a row for each "
            "repeated instrument or event, as REDCap makes, or a join that duplicated rows: keep "
            "one row for each unit, as where can.",
        )


def locate(sample_ids: Column, frame_ids: Column) -> IntArray:
    """Each sampled unit's position in the frame; -1 where it is not there or its id is blank."""
    as_text = not (sample_ids.holds_integers and frame_ids.holds_integers)
    known = np.flatnonzero(~sample_ids.blank())
    if as_text and type(sample_ids) is not type(frame_ids):  # arrays and files hash differently
        labels, suffix = sample_ids.all_labels(), ".0" if sample_ids.kind == "number" else ""
        keys = frame_ids.keys_of([text.removesuffix(suffix) for text in labels.levels])
        keys = keys[labels.codes[known]]
    else:
        keys = sample_ids.keys(as_text)[known]
    order = np.argsort(keys)
    found = find_keys(frame_ids.keys(as_text), keys[order])
    hits = np.flatnonzero((found >= 0) & ~frame_ids.blank())
    positions = np.full(len(sample_ids), -1, dtype=np.int64)
    positions[known[order[found[hits]]]] = hits
    return positions
