# Runs an analysis or a batch, and waits for it.

prepare <- function(is_fit, problem) {
  problem <- if (is.null(problem$counts)) problem else unfolded(problem)
  given <- spelt(problem$options)
  native(.Call(C_job_new, is_fit, as_columns(problem$data), given$names, given$values))
}

# Gives a result, a model or a batch of them. `adapt` completes each.
run <- function(job, progress, adapt = identity) {
  force(job)
  on.exit(.Call(C_job_cancel, job))
  started <- native(.Call(C_job_start, job))
  warn(started$warnings)
  if (!is.null(started$address)) {
    message("Workers can join with: bartsel worker --connect ", started$address)
  }
  if (progress) {
    bar <- utils::txtProgressBar(style = 3, file = stderr())
    on.exit(close(bar), add = TRUE)
  }
  while (!is.null(share <- .Call(C_job_poll, job))) {
    if (progress) {
      utils::setTxtProgressBar(bar, share)
    }
    # R looks for an interrupt here.
    Sys.sleep(0.001)
  }
  if (progress) {
    utils::setTxtProgressBar(bar, 1)
  }
  outcome <- native(.Call(C_job_finish, job))
  finished <- Map(function(own, model) adapt(as_answer(own, model)), outcome$results, outcome$models)
  names(finished) <- field(outcome$results, "name", "")
  if (is.null(outcome$summary)) finished[[1]] else new_batch(finished, outcome$summary)
}

as_answer <- function(own, contents) {
  warn(if (nzchar(own$name)) sprintf("%s: %s", own$name, own$warnings) else own$warnings)
  result <- structure(c(own$fields, own["notes"]), texts = own[c("json", "text", "html")], class = "bartsel")
  if (length(contents) == 0) {
    return(result)
  }
  model <- new_model(contents, "the model")
  model$result <- result
  model
}

# With the formula and the data named, update() can replace either.
with_names <- function(call, given) {
  if (is.null(given[["formula"]])) {
    return(call)
  }
  names(call)[names(call) %in% given[["table_argument"]]] <- "data"
  names(call)[names(call) == "y" & !is.null(given[["family"]])] <- "family"
  call <- call[!names(call) %in% c("x", "y")]
  call$formula <- given[["formula"]]
  call
}

analyse <- function(is_fit, given, response, call, frame, progress) {
  problem <- as_problem(given, response, frame)
  run(prepare(is_fit, problem), progress, function(answer) {
    told <- (if (is_fit) answer$result else answer)$response
    values <- if (is.list(problem$data)) problem$data[[match(told$name, trimws(names(problem$data)))]]
    check_positive(told, values, problem$options)
    if (is_fit) {
      answer[c("recipe", "levels", "na.action")] <- list(problem$recipe, levels(values), problem$omitted)
      answer$frame <- if (is.list(problem$data)) as_rows(problem$data, problem$row_names)
      answer$observed <- if (!is.null(values)) replace(values, values %in% problem$options[["missing"]], NA)
    }
    structure(answer, call = with_names(call, given), formula = given[["formula"]])
  })
}

as_rows <- function(columns, names) {
  count <- NROW(columns[[1]])
  structure(columns, class = "data.frame", row.names = if (length(names) == count) names else seq_len(count))
}

# glm() models the second level of a factor, and bartsel the later one in the alphabet.
check_positive <- function(response, values, options) {
  if (!is.factor(values) || is.null(response[["negative"]]) || !is.null(options[["positive"]])) {
    return()
  }
  used <- levels(droplevels(values))
  second <- used[2]
  if (length(used) == 2 && is_level(response$negative, used)[2]) {
    warn(sprintf(
      "the positive class is \"%s\", where glm() would take \"%s\"; to model that one, pass positive = \"%2$s\"",
      response$positive, second
    ))
  }
}

bartsel <- function(x, y = NULL, ..., formula = NULL, data = NULL, response = NULL, progress = interactive()) {
  given <- given_as(if (!missing(x)) x, y, formula, data, parent.frame())
  analyse(FALSE, given, response, match.call(), environment(), progress)
}

bartsel_fit <- function(x, y = NULL, ..., formula = NULL, data = NULL, response = NULL, progress = interactive()) {
  given <- given_as(if (!missing(x)) x, y, formula, data, parent.frame())
  analyse(TRUE, given, response, match.call(), environment(), progress)
}

bartsel_cost <- function(x, y = NULL, ..., formula = NULL, data = NULL, response = NULL) {
  given <- given_as(if (!missing(x)) x, y, formula, data, parent.frame())
  job <- prepare(FALSE, as_problem(given, response, environment()))
  on.exit(.Call(C_job_cancel, job))
  as.data.frame(native(.Call(C_job_cost, job)))
}

bartsel_batch <- function(plan, ..., progress = interactive()) {
  if (!is_path(plan)) {
    refuse("plan must be the path of a TOML file")
  }
  given <- spelt(list(...))
  run(native(.Call(C_job_of_plan, as_path(plan), given$names, given$values)), progress)
}

bartsel_inspect <- function(x, ...) {
  given <- spelt(list(...))
  found <- native(.Call(C_inspect, as_columns(x), given$names, given$values))
  absent <- list(name = "", type = NA_character_, role = "", missing = NA_real_, reason = NA_character_)
  columns <- as.data.frame(Map(function(name, value) field(found$columns, name, value), names(absent), absent))
  structure(columns, file = found[names(found) != "columns"])
}
