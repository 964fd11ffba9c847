"""The game as a figure: with a sweep, figures 7 and 8 of Pham et al."""

from matplotlib.figure import Figure

from ndnlite.lab.planning.game.model import GameResult


def draw(result: GameResult) -> Figure:
    figure = Figure(figsize=(9, 4), layout="constrained")
    isps = result.equilibrium.isps
    if not result.sweep:
        axes = figure.subplots()
        axes.barh([isp.name for isp in isps], [isp.utility for isp in isps])
        axes.invert_yaxis()
        axes.set(title="Utility at the prices found", xlabel="utility")
        return figure

    panels = {"The ISP that invests": True, "The other ISPs": False}
    if all(isp.name != result.swept_isp for isp in isps):
        panels = {"The local ISPs": False}
    factors = [caching for caching, _ in result.sweep]
    for axes, (title, investor) in zip(
        figure.subplots(1, len(panels), squeeze=False)[0], panels.items(), strict=True
    ):
        for index, isp in enumerate(isps):
            if (isp.name == result.swept_isp) == investor:
                utilities = [point.isps[index].utility for _, point in result.sweep]
                # Equal ISPs have the same curve; hollow marks of several shapes keep each in view.
                mark = "os^Dv"[index % 5]
                axes.plot(factors, utilities, marker=mark, fillstyle="none", label=isp.name)
        axes.set(title=title, xlabel=f"caching factor of {result.swept_isp}", ylabel="utility")
        axes.legend(fontsize="small", ncols=1 + len(isps) // 12)
    return figure
