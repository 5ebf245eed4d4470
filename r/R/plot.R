selected_colour <- "#0072b2"

plot.bartsel <- function(x, what = c("importance", "effects"), top = 12, ...) {
  if (match.arg(what) == "importance") plot_importance(x, top, ...) else plot_effects(x, top, ...)
  invisible(x)
}

plot_importance <- function(result, top, ...) {
  rows <- as.data.frame(result)
  rows <- rows[!rows$type %in% c("ignored", "adjusted"), ]
  score <- if (length(result[["effects"]]) > 0) "explained" else names(rows)[4]
  has_tests <- "q_value" %in% names(rows)
  ties <- if (has_tests) rows[["p_value"]] else seq_len(nrow(rows))
  leaders <- order(!rows$selected, rows[[score]] * if (score == "rank") 1 else -1, ties)
  rows <- rows[rev(utils::head(leaders, top)), ]
  old <- graphics::par(mar = c(4, min(20, 2 + max(nchar(rows$name)) / 2), 1, 1))
  on.exit(graphics::par(old))
  middles <- graphics::barplot(
    rows[[score]],
    names.arg = rows$name, horiz = TRUE, las = 1, border = NA, xlim = c(0, 1.3 * max(rows[[score]], 1e-6)),
    col = ifelse(rows$selected | result$method == "fit", selected_colour, "#b6bec8"),
    xlab = if (score == "explained") "share of what is explained" else score, ...
  )
  if (has_tests) {
    graphics::text(rows[[score]], middles, sprintf("q = %.2g", rows[["q_value"]]), pos = 4, cex = 0.8)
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
  for (effect in effects) {
    plot_effect(effect, ylim = limits, ylab = effect[["of"]], xlab = effect$variable, ...)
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
    graphics::axis(1, at, vapply(points, function(point) format(point$at), ""))
  }
}
