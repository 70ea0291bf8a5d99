"""`smscma codebook`: a codebook's graph, energies, minimum distances and constellations."""

import argparse
from pathlib import Path

import numpy as np

from ..analysis import superposed_distance, user_distances
from ..model import Codebook
from ..model.codebook import NAMES, user_energies
from . import options, output

_HALF_WIDTH, _HALF_HEIGHT, _PANELS_A_ROW = 8, 4, 4  # a character is about twice as high as wide
_MARKS = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ@&"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("codebook", help=f"{NAMES}, a file, or FILE:VARIABLE")
    add("--axes", help="the order of the file's axes, such as RMU (default: inferred)")
    add("--out", metavar="PICTURE", help="draw the constellations as .png, .pdf, .svg or .eps")
    add("--save", metavar="FILE", help="write the codebook as .mat, .npy, .npz, .csv, .cb or .txt")


def run(args: argparse.Namespace) -> int:
    codebook = Codebook.named(args.codebook, args.axes)
    if args.save:
        options.check_replaceable(args.save)
    if args.out:
        from ..analysis.constellations import constellation_figure
        from ..plotting import save_figure

        save_figure(constellation_figure(codebook, Path(args.codebook).name), args.out)
    if args.save:
        codebook.save(args.save)
    users, resources, codewords = codebook.array.shape
    print(f"{users} users, {resources} resources, {codewords} codewords")
    print(f"load {users / resources:.0%}, mean energy {codebook.energy:.4g}\n")
    marks = np.where(codebook.graph, "x", ".").tolist()
    output.print_table(
        ["resource \\ user", *map(str, range(users))],
        ([resource, *row] for resource, row in enumerate(marks)),
    )
    print()
    _print_distances(codebook)
    print("\nConstellations, marked by user (* where users meet; --out draws a picture):")
    _print_constellations(codebook)
    return 0


def _print_distances(codebook: Codebook) -> None:
    energies = user_energies(codebook)
    if codebook.array.shape[2] == 1:
        output.print_table(["user", "energy"], enumerate(f"{each:.4g}" for each in energies))
        return
    output.print_table(
        ["user", "energy", "min distance", "min product distance", "diversity"],
        (
            [user, *(f"{value:.4g}" for value in (energies[user], *distances))]
            for user, distances in enumerate(user_distances(codebook))
        ),
    )
    try:
        distance = superposed_distance(codebook)
    except ValueError as error:
        print(f"\nmin distance of the users' sum: unknown, as {error}")
    else:
        scaled = distance / np.sqrt(codebook.energy)
        print(f"\nmin distance of the users' sum: {distance:.4g} ({scaled:.4g} at unit energy)")


def _print_constellations(codebook: Codebook) -> None:
    panels = [_sketch(codebook, resource) for resource in range(len(codebook.graph))]
    for first in range(0, len(panels), _PANELS_A_ROW):
        print()
        for parts in zip(*panels[first : first + _PANELS_A_ROW], strict=True):
            print("   ".join(parts).rstrip())


def _sketch(codebook: Codebook, resource: int) -> list[str]:
    grid = np.full((2 * _HALF_HEIGHT + 1, 2 * _HALF_WIDTH + 1), " ")
    grid[_HALF_HEIGHT, ::2] = grid[:, _HALF_WIDTH] = "."
    points = codebook.array[:, resource] / np.abs(codebook.array.view(float)).max()
    for user in np.flatnonzero(codebook.graph[resource]):
        rows = _HALF_HEIGHT - np.rint(points[user].imag * _HALF_HEIGHT).astype(int)
        columns = _HALF_WIDTH + np.rint(points[user].real * _HALF_WIDTH).astype(int)
        grid[rows, columns] = np.where(np.isin(grid[rows, columns], [" ", "."]), _MARKS[user], "*")
    return [f"resource {resource}".center(grid.shape[1]), *map("".join, grid)]
