"""The options side by side: rankings, distributions, chances and sweeps."""

import numpy as np

from enersweep.figures import style
from enersweep.figures.style import (
    Figure,
    axis,
    categories,
    colour,
    figure,
    height_for,
    numbers,
    text,
    value_title,
    with_unit,
)
from enersweep.figures.view import View
from enersweep.figures.words import capital, in_words, sweep_name

_ROWS, _BINS = 20, 60
# An option this many times worse than the best would squeeze the others into a corner.
_FAR = 4
NOT_RANKED = "Cells that have no usable land, or lie mostly outside the country, are not ranked. "


def _spread(view: View, site: int, technology: int, *, keep: tuple[str, ...] = ()) -> np.ndarray:
    """q10 and q90 along the last axis."""
    levels = view.at(view.cube.statistics[view.output], site, technology, keep=keep)
    return np.asarray(levels.to_numpy()[..., levels.get_index("statistic").get_indexer(["q10", "q90"])])


def ranking(view: View) -> list[Figure]:
    """The best options, with P10 to P90 bars."""
    per_site = len(view.technologies) if view.values.size <= _ROWS else max(1, _ROWS // len(view.sites))
    options, traces = view.ranked(_ROWS, per_site=per_site), []
    if len(options) < 2:
        return []
    for technology in sorted({technology for _, technology in options}):
        rows = [row for row, option in enumerate(options) if option[1] == technology]
        values, look = [view.values[options[row]] for row in rows], {"color": colour(technology)}
        if view.uncertain:
            ends = np.array([[*_spread(view, *options[row]), np.nan] for row in rows]).ravel()
            traces.append(style.line("", ends, np.repeat(rows, 3), colour(technology), showlegend=False, hoverinfo="x"))
        points = {"type": "scatter", "mode": "markers", "x": numbers(values), "y": rows, "marker": look | {"size": 10}}
        hover = {"hovertext": style.texts(view.site_text(options[row][0]) for row in rows), "hoverinfo": "text+x"}
        traces.append(points | hover | {"name": text(view.names[technology]), "showlegend": True})
    labels = [
        f"{view.sites[site]}" + f" · {view.names[technology]}" * (len(view.rivals) > 1) for site, technology in options
    ]
    names = axis(
        tickvals=list(range(len(options))),
        ticktext=style.texts(labels),
        range=[len(options) - 0.4, -0.6],
        zeroline=False,
        showgrid=False,
        ticklabelstandoff=8,
    )
    caption = "Bars run from P10 to P90, and so hold eight draws in ten. " * view.uncertain
    caption += "Each site appears with its best technology only. " * (per_site == 1 < len(view.rivals))
    caption += (
        f"Each option is at its own best {' and '.join(sweep_name(view.root[n])[0] for n in view.free)}. "
        * bool(view.free)
    )
    caption += NOT_RANKED * (not view.buildable.all())
    layout = {"xaxis": axis(value_title(view)), "yaxis": names, "height": height_for(len(options), 19)}
    return [figure(f"The best options by {view.label}", caption + view.held_text, traces, **layout)]


def _contenders(view: View) -> list[int]:
    values, own = view.values[view.site], view.values[view.site, view.technology]
    near = np.isfinite(view.costs[view.site] if view.only is None else values) & (
        (view.sign * own <= 0) | (view.sign * values <= _FAR * abs(own))
    )
    return [technology for technology in range(len(values)) if near[technology] or technology == view.technology]


def distribution(view: View) -> list[Figure]:
    """Each technology's spread at one site: the draws if they were kept, else the quantiles."""
    if not view.uncertain or not np.isfinite(view.values[view.site, view.technology]):
        return []
    shown, title = _contenders(view), f"The spread of the {view.label} at {view.sites[view.site]}"
    left_out = "Far worse technologies are left out. " * bool(len(shown) < np.isfinite(view.costs[view.site]).sum())
    x = axis(with_unit(view.label, view.root[view.output]))
    if "draws" not in view.cube.groups:
        boxes = []
        for technology in shown:
            levels = view.at(view.cube.statistics[view.output], technology=technology).sel(
                statistic=["q05", "q25", "q50", "q75", "q95"]
            )
            parts = dict(
                zip(
                    ("lowerfence", "q1", "median", "q3", "upperfence"),
                    ([each] for each in numbers(levels)),
                    strict=True,
                )
            )
            name = text(view.names[technology])
            boxes.append(
                {
                    "type": "box",
                    "orientation": "h",
                    "y": [name],
                    "name": name,
                    "marker": {"color": colour(technology)},
                    **parts,
                }
            )
        caption = f"Boxes hold half of the draws, and whiskers nine in ten. {left_out}{view.held_text}"
        return [
            figure(
                title, caption, boxes, xaxis=x, yaxis=categories(), showlegend=False, height=height_for(len(shown), 34)
            )
        ]
    draws = [view.at(view.cube.draws[view.output], technology=technology).to_numpy() for technology in shown]
    low, high = np.nanquantile(draws, [0.001, 0.995])
    if not high - low > 1e-9 * abs(high):
        return []
    edges, traces = np.linspace(low, high, _BINS + 1), []
    for technology, own in zip(shown, draws, strict=True):
        counts = np.convolve(np.histogram(own, edges)[0], [0.25, 0.5, 0.25], "same")
        filled = (
            {"fill": "tozeroy", "fillcolor": style.faint(colour(technology))} if technology == view.technology else {}
        )
        traces.append(
            style.line(
                view.names[technology],
                (edges[1:] + edges[:-1]) / 2,
                100 * counts / own.size,
                colour(technology),
                **filled,
            )
        )
    y = axis(f"Draws in each of {_BINS} bins (%)", rangemode="tozero")
    return [
        figure(title, f"{draws[0].size:,} draws. {left_out}{view.held_text}", traces, xaxis=x, yaxis=y, showlegend=True)
    ]


def chance_of_best(view: View) -> list[Figure]:
    """How often each technology wins, draw by draw."""
    groups = view.groups_with("p_best")
    sites = [site for site, _ in view.ranked(_ROWS, per_site=1)]
    if not groups or len(view.rivals) < 2 or not sites:
        return []
    variable = view.cube.group(groups[0])["p_best"]
    chances = np.array([view.at(variable, site, int(view.winners[site]), keep=["technology"]) for site in sites])
    traces = [
        style.bars(name, view.sites[sites], 100 * chances[:, number], colour(number))
        for number, name in enumerate(view.names)
        if np.nanmax(chances[:, number], initial=0) > 0.002
    ]
    layout = {
        "xaxis": axis("Draws in which it is best (%)", range=[0, 100]),
        "yaxis": categories(),
        "barmode": "stack",
        "showlegend": True,
    }
    caption = f"Each draw gives all technologies the same inputs. {view.held_text}"
    return [figure("How often each technology wins", caption, traces, height=height_for(len(sites), 19), **layout)]


def sweep_curves(view: View) -> list[Figure]:
    """The output along each sweep, at one site."""
    figures, shown = [], _contenders(view)
    for name in [name for name in view.sweeps if view.root.sizes[name] > 1][:6]:
        labels, traces, flat = view.root[name].to_numpy(), list[Figure](), True
        numeric = labels.dtype.kind in "fi"
        order = labels.argsort()[:: labels.size // 2000 + 1] if numeric else np.arange(labels.size)
        x = labels[order] if numeric else order
        for technology in shown:
            values = view.at(view.variable, technology=technology, keep=[name]).to_numpy()[order]
            flat &= bool(np.allclose(values, values[0], rtol=1e-9, atol=0, equal_nan=True))
            if view.uncertain and technology == view.technology:
                spread = _spread(view, view.site, technology, keep=(name,))[order]
                traces.insert(0, style.band([*x, *x[::-1]], [*spread[:, 0], *spread[::-1, 1]], colour(technology)))
            mode = "markers" if not numeric else "lines+markers" if x.size < 30 else "lines"
            traces.append(style.line(view.names[technology], x, values, colour(technology), mode=mode))
        if flat:
            continue
        ticks = {} if numeric else {"tickvals": x.tolist(), "ticktext": style.texts(map(in_words, labels))}
        others = [other for other in view.sweeps if other not in (name, *view.idle)]
        caption = f"The band is P10 to P90 of {view.names[view.technology]}. " * view.uncertain
        caption += f"At {view.sweep_text(view.cell(), others)}." * bool(others)
        layout = {
            "xaxis": axis(style.sweep_title(view.root[name]), **ticks),
            "yaxis": axis(value_title(view)),
            "showlegend": True,
        }
        title = f"{capital(view.label)} against {sweep_name(view.root[name])[0]} at {view.sites[view.site]}"
        figures.append(figure(title, caption, traces, **layout))
    return figures


def sweep_surface(view: View) -> list[Figure]:
    """The output over two sweeps that each have an optimum."""
    pair = [name for name in view.free if view.root[name].dtype.kind in "fi" and 3 < view.root.sizes[name] <= 400][:2]
    if len(pair) < 2:
        return []
    values, cell = view.at(view.variable, keep=pair).sortby(pair).transpose(*pair[::-1]), view.cell()
    scale = style.colour_scale(values.to_numpy(), value_title(view), low_is_good=view.sign == 1)
    image = {"type": "heatmap", "x": numbers(values[pair[0]]), "y": numbers(values[pair[1]]), "z": numbers(values, 4)}
    image |= {"zmin": scale.low, "zmax": scale.high, **scale.look}
    x, y = ([view.root[name].to_numpy()[cell[name]]] for name in pair)
    best = style.line("best", x, y, "#000000", mode="markers")
    axes = {key: axis(style.sweep_title(view.root[name])) for key, name in zip(("xaxis", "yaxis"), pair, strict=True)}
    traces = [image, best | {"marker": {"symbol": "x", "size": 11, "color": "black"}, "showlegend": False}]
    title = f"{capital(view.label)} over {' and '.join(sweep_name(view.root[name])[0] for name in pair)}"
    return [figure(title, f"The cross marks {view.option_text()}. {scale.clipped(values.to_numpy())}", traces, **axes)]
