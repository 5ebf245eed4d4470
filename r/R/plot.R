selected_colour <- "#0072b2"

plot.bartsel <- function(x, what = c("importance", "effects"), top = 12, ...) {
  if (match.arg(what) == "importance") plot_importance(x, top, ...) else plot_effects(x, top, ...)
  invisible(x)
}

plot.bartsel_model <- function(x, ...) {
  plot(result_of(x), ...)
  invisible(x)
}

chart_of <- function(result, top) {
  native(.Call(C_chart, text_of(result, "json"), as.double(top)))
}

plot_importance <- function(result, top, ...) {
  chart <- chart_of(result, top)
  bars <- as_frame(rev(chart$bars))
  old <- graphics::par(mar = c(4, min(20, 2 + max(nchar(bars$name)) / 2), 1, 1))
  on.exit(graphics::par(old))
  middles <- graphics::barplot(
    bars$value,
    names.arg = bars$name, horiz = TRUE, las = 1, border = NA, xlim = c(0, 1.3 * max(bars$value, 1e-6)),
    col = ifelse(bars$is_marked, selected_colour, "#b6bec8"), xlab = chart$label, ...
  )
  if (!anyNA(bars$q_value)) {
    graphics::text(bars$value, middles, sprintf("q = %.2g", bars$q_value), pos = 4, cex = 0.8)
  }
}

plot_effects <- function(result, top, ...) {
  effects <- utils::head(result[["effects"]], top)
  if (length(effects) == 0) {
    refuse("there are no effects to plot: only the default method gives them, for what it selects")
  }
  points <- unlist(lapply(effects, `[[`, "curve"), recursive = FALSE)
  limits <- range(field(points, "lower", 0), field(points, "upper", 0))
  old <- graphics::par(mfrow = c(ceiling(length(effects) / 3), min(3, length(effects))), mar = c(4, 4, 1, 1))
  on.exit(graphics::par(old))
  log <- if (chart_of(result, 0)$is_logarithmic) "y" else ""
  for (effect in effects) {
    plot_effect(effect, log = log, ylim = limits, ylab = effect[["of"]], xlab = effect$variable, ...)
  }
}

plot_effect <- function(effect, ...) {
  points <- Filter(function(point) is.numeric(point$at), effect$curve)
  is_curve <- length(points) > 2
  if (!is_curve) {
    points <- effect$curve
  }
  at <- if (is_curve) field(points, "at", 0) else seq_along(points)
  mean <- field(points, "mean", 0)
  lower <- field(points, "lower", 0)
  upper <- field(points, "upper", 0)
  if (is_curve) {
    graphics::plot(at, mean, type = "n", ...)
    graphics::polygon(c(at, rev(at)), c(lower, rev(upper)), col = "#cce3f0", border = NA)
    graphics::lines(at, mean, col = selected_colour, lwd = 2)
  } else {
    graphics::plot(at, mean, xlim = c(0.5, length(at) + 0.5), xaxt = "n", pch = 19, col = selected_colour, ...)
    graphics::segments(at, lower, at, upper, col = selected_colour)
    labels <- vapply(points, function(point) format(point$at), "")
    is_crowded <- length(at) > 4
    labels <- if (is_crowded) abbreviate(labels, 7, named = FALSE) else labels
    graphics::axis(1, at, labels, las = if (is_crowded) 2 else 1, cex.axis = if (is_crowded) 0.6 else 1)
  }
}
