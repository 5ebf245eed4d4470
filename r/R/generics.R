# The generics of R's own models, and broom's.

getCall.bartsel <- function(x, ...) {
  attr(x, "call")
}

formula.bartsel <- function(x, ...) {
  if (is.null(attr(x, "formula"))) refuse("this was not given a formula") else attr(x, "formula")
}

# update.formula() cannot leave a `.` standing for all columns, so the old sides are put in as they are.
updated <- function(old, new) {
  put <- function(side, old) do.call(substitute, list(side, list(. = old)))
  left <- if (length(new) == 3) put(new[[2]], old[[2]]) else old[[2]]
  # That `.` did not stand for the old response.
  gone <- if ("." %in% all.vars(old[[3]])) setdiff(all.vars(old[[2]]), c(all.vars(left), all.vars(old[[3]])))
  right <- Reduce(function(side, name) call("-", side, as.name(name)), gone, old[[3]])
  stats::as.formula(call("~", left, put(new[[length(new)]], call("(", right))), environment(old))
}

update.bartsel <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  call <- stats::getCall(object)
  if (is.null(call)) {
    refuse("this holds no call to update; call bartsel() or bartsel_fit() again")
  }
  if (!is.null(attr(object, "formula"))) {
    old <- attr(object, "formula")
    call$formula <- if (missing(formula.)) old else updated(old, stats::as.formula(formula.))
  } else if (!missing(formula.)) {
    refuse("this was not given a formula; change include or exclude instead")
  }
  changes <- eval(substitute(alist(...)))
  for (name in names(changes)) {
    call[name] <- changes[name]
  }
  if (evaluate) eval(call, parent.frame()) else call
}

nobs.bartsel <- function(object, ...) {
  result_of(object)$rows
}

result_of <- function(object) {
  result <- if (inherits(object, "bartsel_model")) object[["result"]] else object
  if (is.null(result)) refuse("a model from a file holds only what predict() needs") else result
}

tidy.bartsel <- function(x, ..., conf.level = 0.95, exponentiate = TRUE) { # nolint: object_name_linter.
  if (is.null(x[["contrasts"]])) {
    rows <- as.data.frame(x)
    return(data.frame(term = rows$name, rows[-1]))
  }
  if (conf.level != 0.95) {
    refuse("the intervals of effects are at a level of 0.95; leave the level out")
  }
  column <- function(name, absent = NA_real_) field(x$contrasts, name, absent)
  ends <- lapply(c("from", "to"), function(end) vapply(x$contrasts, function(row) format(row[[end]], digits = 3), ""))
  measure <- ifelse(is.na(column("ratio")), "difference", column("ratio_type", ""))
  ratio <- function(part) (if (exponentiate) identity else log)(column(paste0("ratio", part)))
  size <- function(part) ifelse(measure == "difference", column(paste0("change", part)), ratio(part))
  told <- ifelse(exponentiate | measure == "difference", measure, paste("log", measure))
  data.frame(
    term = column("variable", ""), role = column("role", ""), class = column("class", NA_character_),
    from = ends[[1]], to = ends[[2]], measure = as.character(told), estimate = as.double(size("")),
    conf.low = as.double(size("_lower")), conf.high = as.double(size("_upper")),
    p.value = column("p_value"), q.value = column("q_value")
  )
}

tidy.bartsel_model <- function(x, ...) { # nolint: object_name_linter.
  rows <- tidy.bartsel(result_of(x))
  rows[names(rows) != "selected"]
}

glance.bartsel <- function(x, ...) { # nolint: object_name_linter.
  result <- result_of(x)
  is_number <- function(value) is.numeric(value) && length(value) == 1
  sizes <- list(
    method = result$method, nobs = result$rows, selected = if (result$method != "fit") length(result$selected),
    p.value = result[["signal"]]$p_value
  )
  diagnostics <- result$diagnostics[c("sigma", "r_hat", "effective_sample_size")]
  as.data.frame(c(Filter(length, sizes), Filter(is_number, c(result[["fit"]], diagnostics))))
}

augment.bartsel_model <- function(x, data = NULL, newdata = data, ...) { # nolint: object_name_linter.
  predicted <- predict(x, newdata, ...)
  names(predicted) <- paste0(".", c("fitted", names(predicted)[-1]))
  cbind(if (is.null(newdata)) frame_of(x) else newdata, predicted)
}

# Each effect is named for its variable, and for its levels and class where that takes several.
named_effects <- function(object, level = 0.95) {
  if (is.null(object[["contrasts"]])) {
    refuse("trees have no coefficients, and only the default method gives effects; use bartsel(), without a method")
  }
  rows <- tidy.bartsel(object, conf.level = level, exponentiate = FALSE)
  is_repeated <- rows$term %in% rows$term[duplicated(rows$term)]
  class <- ifelse(is.na(rows$class), "", paste(", for", rows$class))
  longer <- paste0(rows$term, ": ", rows$from, " to ", rows$to, class)
  `row.names<-`(rows, make.unique(as.character(ifelse(is_repeated, longer, rows$term))))
}

# As in glm() and coxph(), a ratio is given as its logarithm.
coef.bartsel <- function(object, ...) {
  rows <- named_effects(object)
  stats::setNames(rows$estimate, row.names(rows))
}

confint.bartsel <- function(object, parm, level = 0.95, ...) {
  rows <- named_effects(object, level)
  ends <- cbind(rows$conf.low, rows$conf.high)
  dimnames(ends) <- list(row.names(rows), c("2.5 %", "97.5 %"))
  if (missing(parm)) {
    return(ends)
  }
  ends[if (is.character(parm)) row.names(rows) %in% parm | rows$term %in% parm else parm, , drop = FALSE]
}

fitted.bartsel_model <- function(object, ...) {
  stats::naresid(object[["na.action"]], predict(object, type = "response", ...))
}

residuals.bartsel_model <- function(object, type = "response", ...) {
  response <- result_of(object)$response
  if (type != "response" || !response$type %in% c("continuous", "counts", "binary")) {
    refuse("only a number, a count or two classes have residuals, of type \"response\"; compare with predict()")
  }
  fitted <- predict(object, type = "response")
  observed <- object[["observed"]]
  # Counts of cases and controls are held as shares.
  if (response$type == "binary" && !(is.numeric(observed) && all(object$classes == 0:1))) {
    values <- levels(factor(observed))
    observed <- ifelse(is.na(observed), NA, observed %in% values[is_level(response$positive, values)])
  }
  stats::naresid(object[["na.action"]], unname(as.double(as_column(observed))) - fitted)
}

model.frame.bartsel_model <- function(formula, ...) {
  frame_of(formula)
}

summary.bartsel_model <- function(object, ...) {
  parts <- summary(result_of(object))
  parts$variables <- parts$variables[order(-parts$variables$vip), ]
  parts$advice <- result_of(object)$diagnostics$advice
  parts
}

getCall.bartsel_model <- getCall.bartsel
formula.bartsel_model <- formula.bartsel
update.bartsel_model <- update.bartsel
nobs.bartsel_model <- nobs.bartsel
glance.bartsel_model <- glance.bartsel # nolint: object_name_linter.
coef.bartsel_model <- coef.bartsel
confint.bartsel_model <- confint.bartsel
augment.bartsel <- function(x, ...) predict.bartsel(x) # nolint: object_name_linter.
fitted.bartsel <- predict.bartsel <- residuals.bartsel <- function(object, ...) {
  refuse("a selection holds no model; fit one to the selected variables with bartsel_fit()")
}
