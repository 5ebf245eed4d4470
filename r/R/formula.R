# What a formula means. R's own terms() and model.frame() say that, and each variable is then given its part.

# A longer sum would overflow R's stack in terms().
longest_sum <- 500
operators <- c("+", "-", "*", "/", "^", ":", "(", "%in%")
subject_calls <- c("cluster", "frailty", "frailty.gamma", "frailty.gaussian", "frailty.t")
curve_calls <- c("s", "te", "ti", "t2", "lo", "pspline", "ns", "bs", "rcs", "poly", "ridge", "tt")

# The name of the function that an expression calls, without any package.
called <- function(expression) {
  if (is.call(expression)) sub("^.*::", "", deparse1(expression[[1]])) else ""
}

label_of <- function(expression) {
  if (is.name(expression)) as.character(expression) else deparse1(expression)
}

# The names that a long sum of nothing but names adds up.
long_sum <- function(side) {
  names <- character()
  while (called(side) == "+" && length(side) == 3 && is.name(side[[3]])) {
    names[length(names) + 1] <- as.character(side[[3]])
    side <- side[[2]]
  }
  if (is.name(side) && length(names) >= longest_sum) unique(c(as.character(side), rev(names)))
}

# The variables of a formula's terms, as expressions. However wide the table, terms() sees only the columns that the
# formula names, and one stand-in for each run of others. Such a run is given as a vector of names.
variables_of <- function(formula, columns) {
  summed <- long_sum(formula[[3]])
  if (length(summed) > 0 && all(summed %in% columns)) {
    return(list(setdiff(summed, label_of(formula[[2]]))))
  }
  is_named <- columns %in% all.vars(formula)
  starts <- which(is_named | c(TRUE, is_named)[seq_along(columns)])
  runs <- split(columns, findInterval(seq_along(columns), starts))
  names(runs) <- ifelse(is_named[starts], columns[starts], paste("(columns from", starts, "on)"))
  narrow <- as.data.frame(lapply(runs, function(run) NA), check.names = FALSE)
  # Beside a `.`, terms() only warns of a name that is nowhere.
  misspelt <- function(warning) {
    unknown <- Filter(function(name) !exists(name, environment(formula)), setdiff(all.vars(formula), c(".", columns)))
    if (length(unknown) > 0) refuse("there is no column \"", unknown[1], "\"")
  }
  terms <- withCallingHandlers(stats::terms(formula, data = if (length(runs) > 0) narrow), warning = misspelt)
  variables <- as.list(attr(terms, "variables"))[-1]
  is_used <- matrix(attr(terms, "factors") > 0, nrow = length(variables))
  first_term <- vapply(seq_along(variables), function(place) match(TRUE, is_used[place, ]), 0L)
  places <- c(setdiff(order(first_term, na.last = NA), 1), attr(terms, "offset"))
  is_run <- function(own) is.name(own) && label_of(own) %in% names(runs)
  lapply(variables[places], function(own) if (is_run(own)) runs[[label_of(own)]] else own)
}

subject_of <- function(term) {
  group <- term[[length(term)]]
  if (!identical(term[[2]], 1)) {
    refuse(
      deparse1(term), ": a subject has a level of its own, and no slope; write (1 | ", deparse1(group), "). For ",
      "\"one or the other\", write I(", deparse1(term), ")"
    )
  }
  if (called(group) %in% c("/", ":", "+", "*")) {
    refuse(deparse1(term), ": there can be one column of subjects; write (1 | ", all.vars(group)[1], ")")
  }
  group
}

# Sorts the variables into `predictors`, `strata`, a `subject` and an `offset`.
parts_of <- function(variables) {
  parts <- list()
  for (term in variables) {
    name <- called(term)
    inside <- if (is.call(term)) as.list(term)[-1]
    if (name %in% c(curve_calls, "Error")) {
      instead <- if (name == "Error") "(1 | %s)" else "%s, as the trees find curves and interactions by themselves"
      plain <- paste(all.vars(term), collapse = " + ")
      refuse(deparse1(term), " cannot be used; in its place write ", sprintf(instead, plain))
    } else if (name %in% c("|", "||", subject_calls)) {
      parts$subject <- unique(c(parts$subject, if (name %in% subject_calls) inside[1] else subject_of(term)))
    } else if (name == "strata") {
      parts$strata <- c(parts$strata, unname(replace(inside, c("na.group", "shortlabel", "sep"), NULL)))
    } else if (name == "offset") {
      parts$offset <- c(parts$offset, inside[1])
    } else {
      parts$predictors <- c(parts$predictors, list(term))
    }
  }
  parts
}

# What it takes to make the same columns of new rows: the names of plain ones, and terms for the rest.
recipe_of <- function(variables, columns, environment) {
  as_names <- function(own) if (is.name(own) && label_of(own) %in% columns) label_of(own) else own
  variables <- lapply(variables, as_names)
  is_plain <- vapply(variables, is.character, NA)
  computed <- unique(variables[!is_plain])
  labels <- unique(unlist(lapply(variables, function(own) if (is.character(own)) own else label_of(own))))
  # identity() keeps an operator in a variable from being read as one of the formula's.
  guarded <- lapply(computed, function(own) if (called(own) %in% operators) call("identity", own) else own)
  sum <- Reduce(function(left, right) call("+", left, right), guarded)
  terms <- if (length(computed) > 0) stats::terms(stats::as.formula(call("~", sum), environment))
  list(labels = labels, computed = vapply(computed, label_of, ""), terms = terms)
}

# The columns of a recipe, and the recipe with what it has learnt of them, such as the centre for scale(). As in lm(), a
# matrix gives a column for each of its own.
follow <- function(recipe, data) {
  columns <- as.list(data)
  if (!is.null(recipe$terms)) {
    frame <- native(stats::model.frame(recipe$terms, data, na.action = stats::na.pass))
    recipe$terms <- attr(frame, "terms")
    columns[recipe$computed] <- as.list(frame)
  }
  counts <- vapply(columns[recipe$computed], NROW, 0L)
  if (is.data.frame(data) && any(counts != nrow(data))) {
    refuse(names(which(counts != nrow(data)))[1], " does not have one value for each row; make it a column of the data")
  }
  columns <- columns[order(match(names(columns), recipe$labels), na.last = NA)]
  is_matrix <- vapply(columns, function(own) is.matrix(own) && ncol(own) > 1 && !inherits(own, "Surv"), NA)
  if (any(is_matrix)) {
    piece <- function(place) if (is_matrix[place]) split_matrix(columns[place]) else columns[place]
    columns <- do.call(c, lapply(seq_along(columns), piece))
  }
  list(columns = columns, recipe = recipe)
}

split_matrix <- function(named) {
  values <- named[[1]]
  endings <- if (is.null(colnames(values))) seq_len(ncol(values)) else colnames(values)
  stats::setNames(lapply(seq_len(ncol(values)), function(place) values[, place]), paste0(names(named), endings))
}

# The names of the time of entry, the time and the event in a call of Surv(), or else ones made from its label.
survival_names <- function(expression, count) {
  if (called(expression) == "Surv") {
    given <- as.list(match.call(function(time, time2, event, type, origin) NULL, expression))
    names <- vapply(given[intersect(c("time", "time2", "event"), names(given))], label_of, "")
    return(c(unname(names), "status")[seq_len(count)])
  }
  c(if (count == 3) "start", label_of(expression), "status")
}

from_formula <- function(formula, data, options) {
  if (length(formula) != 3) {
    refuse("the formula needs a response, as in y ~ .")
  }
  left <- formula[[2]]
  if (!is.null(options[["offset"]])) {
    formula[[3]] <- call("+", formula[[3]], call("offset", options[["offset"]]))
    options$offset <- NULL
  }
  if (is_path(data)) {
    if (!is.name(left) || !identical(formula[[3]], quote(.))) {
      refuse("with a path as the data, the formula must be like y ~ .; choose columns with include or exclude")
    }
    return(list(data = as_path(data), options = c(list(response = label_of(left)), options)))
  }
  parts <- parts_of(native(variables_of(formula, as.character(names(data)))))
  if (length(parts$predictors) == 0) {
    refuse("the formula needs a predictor, as in y ~ .")
  }
  value_of <- function(expression) native(eval(expression, data, environment(formula)))
  options <- with_parts(options, parts, names(data), value_of)
  # Options may name columns that the formula does not.
  asked <- unlist(c(Filter(is_path, options[row_options]), options[c("adjust", "include", "exclude")]))
  asked <- setdiff(names(data)[matches(names(data), asked)], all.vars(left))
  variables <- c(parts$predictors, parts$strata, list(as.character(asked)))
  exposure <- exposure_of(parts$offset, options)
  # The library makes no predictor of the exposure, so one that is also written as a term needs a copy.
  if (length(exposure) > 0 && sum(all.names(formula[[3]]) == label_of(exposure[[1]])) > 1) {
    exposure <- list(call("I", exposure[[1]]))
  }
  followed <- follow(recipe_of(c(variables, exposure), names(data), environment(formula)), data)
  problem <- list(data = followed$columns, recipe = followed$recipe, options = options)
  problem$options$exposure <- if (length(exposure) > 0) label_of(exposure[[1]]) else options[["exposure"]]
  with_response(problem, value_of(left), left)
}

with_parts <- function(options, parts, columns, value_of) {
  if (length(c(parts$subject, if (!is.null(options[["subject"]])) TRUE)) > 1) {
    refuse("there can be one column of subjects; keep the one with the fewest groups, and put the others in strata()")
  }
  if (length(parts$subject) > 0) {
    subject <- parts$subject[[1]]
    options$subject <- if (label_of(subject) %in% columns) label_of(subject) else value_of(subject)
  }
  strata <- vapply(parts$strata, label_of, "")
  if (length(strata) > 0) {
    options[c("adjust", "categorical")] <- list(c(options[["adjust"]], strata), c(options[["categorical"]], strata))
  }
  options
}

# An offset is the logarithm of a count's exposure.
exposure_of <- function(offsets, options) {
  if (length(offsets) == 0) {
    return(NULL)
  }
  offset <- offsets[[1]]
  is_logarithm <- called(offset) == "log" && length(offset) == 2
  family <- c(options[["family"]], if (is_logarithm) "counts", "auto")[1]
  if (family != "counts" || length(c(offsets, if (!is.null(options[["exposure"]])) TRUE)) > 1) {
    refuse(
      "offset(", deparse1(offset), ") cannot be used: there can be one offset, for a count, as in offset(log(years)) ",
      "or with family = poisson. For a number, subtract it from the response, as in I(y - ", deparse1(offset), ") ~ ."
    )
  }
  list(if (is_logarithm) offset[[2]] else call("exp", offset))
}
