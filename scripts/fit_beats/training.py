"""Fitting one forest with LightGBM: once without each fold of people, and once on all."""

import io
import zipfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import lightgbm
import numpy as np
from corpus import FOLDS

from beatline.detection.trees import LEAVES, Features, Forest, probability

AT_ONCE = 3
"""Forests fitted side by side. Each has one thread, so their number changes no result."""
UNMEASURED = -1e9
"""What LightGBM sees for NaN: below every threshold, which is how the forest treats it."""
PARAMETERS = {
    "objective": "binary", "max_depth": 7, "num_leaves": LEAVES, "max_bin": 127, "use_missing": False,
    "is_enable_sparse": False, "enable_bundle": False, "bin_construct_sample_cnt": 40_000,
    "min_data_in_leaf": 60, "min_sum_hessian_in_leaf": 1.0, "lambda_l2": 10, "max_delta_step": 3,
    # Beats of one person are alike, so few features and random thresholds carry over to others best.
    "feature_fraction": 0.25, "extra_trees": True, "boost_from_average": False, "seed": 0, "verbose": -1,
    # With one thread, two fits give the same arrays.
    "num_threads": 1, "deterministic": True, "force_col_wise": True,
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class Examples:
    """`matrix` has a column for each example. One whose weight is 0 is scored but not learnt from."""

    names: tuple[str, ...]
    matrix: np.ndarray
    truth: np.ndarray
    weight: np.ndarray
    fold: np.ndarray

    @classmethod
    def of(cls, parts: list[tuple[Features, np.ndarray, np.ndarray, int]]) -> "Examples":
        names = tuple(parts[0][0])
        matrix = np.empty((len(names), sum(len(part[1]) for part in parts)), np.float32)
        for row, name in zip(matrix, names, strict=True):
            np.concatenate([part[0][name] for part in parts], out=row, casting="unsafe")
        truth, weight = (np.concatenate([part[k] for part in parts]).astype(float) for k in (1, 2))
        return cls(names, matrix, truth, weight, np.concatenate([np.full(len(p[1]), p[3]) for p in parts]))

    def dataset(self, share: np.ndarray, without_fold: int | None = None) -> lightgbm.Dataset:
        """Each example is drawn with its `share`, and weighed up to make good those left out."""
        drawn = (
            (np.random.default_rng(0).random(len(share)) < share)
            & (self.weight > 0)
            & (self.fold != without_fold)
        )
        rows = self.matrix.compress(drawn, axis=1).T
        np.nan_to_num(rows, copy=False, nan=UNMEASURED, posinf=-UNMEASURED, neginf=UNMEASURED)
        return lightgbm.Dataset(
            rows, self.truth[drawn], weight=self.weight[drawn] / share[drawn], params=PARAMETERS
        )


def forest_of(booster: lightgbm.Booster, names: tuple[str, ...]) -> Forest:
    trees = booster.dump_model()["tree_info"]
    splits, leaf = np.zeros((3, len(trees), LEAVES - 1)), np.zeros((len(trees), LEAVES), np.float16)
    splits[1] = np.inf

    def visit(number: int, node: dict, first: int) -> int:
        """Number the leaves under a node from `first`, and return the next number."""
        if "leaf_value" in node:
            leaf[number, first] = node["leaf_value"]
            return first + 1
        middle = visit(number, node["left_child"], first)
        mask = 0xFFFFFFFF ^ (2**middle - 2**first)
        splits[:, number, middle - 1] = node["split_feature"], node["threshold"], mask
        return visit(number, node["right_child"], middle)

    for number, tree in enumerate(trees):
        visit(number, tree["tree_structure"], 0)
    arrays = (part.astype(kind) for part, kind in zip(splits, (np.uint8, np.float32, np.uint32), strict=True))
    return Forest(names, *arrays, leaf.astype(np.float32))


def _shares(examples: Examples, most: int) -> np.ndarray:
    """Nearly all beats are plainly normal. A rough fit finds those, so that few of them need be kept."""
    count = np.count_nonzero(examples.weight)
    if count <= most:
        return np.ones(len(examples.truth))
    rough = examples.dataset(np.full(len(examples.truth), min(80_000 / count, 1)))
    forest = forest_of(lightgbm.train(PARAMETERS | {"learning_rate": 0.4}, rough, 25), examples.names)
    surprise = np.sqrt(np.abs(probability(forest.total(examples.matrix)) - examples.truth)) * (
        examples.weight > 0
    )
    scale = 1.0
    for _ in range(12):
        scale *= most / (scale * surprise).clip(max=1).sum()
    return (scale * surprise).clip(0.02, 1)


def fit(
    examples: Examples, trees: int, rate: float = 0.1, most: int = 150_000, **changes: object
) -> list[Forest]:
    """A forest without each fold, and last the one that ships."""
    shares, parameters = _shares(examples, most), PARAMETERS | {"learning_rate": rate} | changes

    def without(fold: int | None) -> Forest:
        return forest_of(lightgbm.train(parameters, examples.dataset(shares, fold), trees), examples.names)

    with ThreadPoolExecutor(AT_ONCE) as pool:
        return list(pool.map(without, [*range(FOLDS), None]))


def left_out_odds(examples: Examples, forests: list[Forest]) -> np.ndarray:
    """Each example's log odds from the forest that never saw its person."""
    odds = np.empty(len(examples.truth))
    for fold in range(FOLDS):
        odds[examples.fold == fold] = forests[fold].total(
            examples.matrix.compress(examples.fold == fold, axis=1)
        )
    return odds


def fold_folder(fold: int) -> Path:
    return Path(__file__).parents[2] / "build" / "folds" / str(fold)


def write_each(models: list[dict[str, np.ndarray]], shipped: Path, name: str) -> None:
    """The arrays of each fold's model, and last those of the one that ships."""
    for folder, arrays in zip([*map(fold_folder, range(FOLDS)), shipped], models, strict=True):
        folder.mkdir(parents=True, exist_ok=True)
        # Unlike numpy's own writer, this leaves the date out, so that equal fits give equal files.
        with zipfile.ZipFile(folder / f"{name}.npz", "w") as archive:
            for key, array in arrays.items():
                np.save(content := io.BytesIO(), array)
                archive.writestr(zipfile.ZipInfo(f"{key}.npy"), content.getvalue(), zipfile.ZIP_DEFLATED)


def save(forests: list[Forest], shipped: Path, name: str) -> None:
    def arrays(forest: Forest) -> dict[str, np.ndarray]:
        used, feature = np.unique(forest.feature, return_inverse=True)
        return {
            "names": np.array(forest.names)[used],
            "feature": feature.reshape(forest.feature.shape).astype(np.uint8),
            "threshold": forest.threshold,
            "mask": forest.mask,
            "leaf": forest.leaf.astype(np.float16),
        }

    write_each(list(map(arrays, forests)), shipped, name)
