# The sites of a study, and what can be asked of them.

local_sites <- function(sites, ...) {
  rows <- if (is.data.frame(sites)) list(sites) else as.list(sites)
  is_site <- function(site) is.data.frame(site) || is.character(site) && length(site) == 1
  if (length(rows) == 0 || !all(vapply(rows, is_site, NA))) {
    fail("kedge_bad_input", "give a list of sites, each a data frame or the path of a file")
  }
  structure(list(rows = rows, flags = flags_of(...)), class = "kedge_sites")
}

connect <- function(hub, tls = NULL, ...) {
  flags <- c(list(hub = hub, tls = if (!is.null(tls)) path.expand(tls)), flags_of(...))
  structure(list(rows = list(), flags = flags), class = "kedge_sites")
}

print.kedge_sites <- function(x, ...) {
  if (length(x$rows) == 0) {
    cat("kedge sites of the hub at ", x$flags$hub, "\n", sep = "")
  } else {
    cat("kedge local sites: ", toString(site_names(x), width = 200), "\n", sep = "")
  }
  invisible(x)
}

site_names <- function(sites) {
  if (is.null(names(sites$rows))) as.character(seq_along(sites$rows) - 1) else names(sites$rows)
}

frames_of <- function(sites) {
  if (!inherits(sites, "kedge_sites")) {
    fail("kedge_bad_input", "the first argument must be what local_sites() or connect() returns")
  }
  Filter(is.data.frame, sites$rows)
}

# Returns the columns to which flags give a role other than that of a feature.
role_columns <- function(sites, flags) {
  roles <- c("sites_by", "weights", "counts", "cluster", "strata", "fold_column", "offset", "exposure", "drop")
  all <- c(sites$flags, flags)
  as.character(unlist(all[names(all) %in% roles]))
}

with_codes <- function(sites, flags, used) {
  flags$codes <- union(flags[["codes"]], exact_columns(frames_of(sites), setdiff(used, role_columns(sites, flags))))
  flags
}

# Returns what the program said, with the JSON that it wrote as document and, parsed, as details.
run_job <- function(sites, command, flags, workspace) {
  frames_of(sites)
  flags <- c(flags, sites$flags, list(out = file.path(workspace$directory, "result.json")))
  flags <- flags[!duplicated(names(flags))]
  flags$log_format <- "json"
  if (!any(c("sites_by", "agents") %in% names(flags))) { # which name the sites that they make
    flags$ids <- names(sites$rows)
  }
  if (isTRUE(flags[["detach"]])) {
    fail("kedge_bad_input", "a call waits for its result; use the command line to detach a job")
  }
  files <- Map(file_of, sites$rows, sprintf("the data frame \"%s\"", site_names(sites)), list(workspace))
  outcome <- run_program(c(command, arguments_of(flags), "--", unlist(files, use.names = FALSE)), workspace)
  if (outcome$code == not_converged_code && file.exists(flags[["out"]])) {
    outcome$warnings <- c(outcome$warnings, outcome$errors)
  } else {
    check_outcome(outcome)
  }
  outcome$document <- paste(readLines(flags[["out"]], encoding = "UTF-8"), collapse = "\n")
  outcome$details <- jsonlite::parse_json(outcome$document)
  outcome$warnings <- c(outcome$warnings, unlist(outcome$details$warnings))
  outcome
}

fit <- function(sites, formula = NULL, ...) {
  frames <- frames_of(sites)
  flags <- flags_of(...)
  used <- flags[["categorical"]]
  translated <- list(names = character())
  if (!is.null(formula)) {
    formula <- as_formula(formula)
    # The flag --reference orders the levels of its columns, so they are hidden from the translation.
    referenced <- sub("=.*", "", entries_of(flags[["reference"]]))
    unreferenced <- lapply(frames, function(frame) replace(as.list(frame), intersect(referenced, names(frame)), 0))
    translated <- translate_formula(formula, unreferenced, role_columns(sites, flags))
    used <- if ("." %in% all.vars(formula)) unlist(lapply(frames, names)) else all.vars(formula[[3]])
    used <- setdiff(c(used, names_in(flags[["where"]])), all.vars(formula[[2]]))
    flags <- with_formula(flags, formula, translated$text, unreferenced)
  }
  outcome <- with_workspace(function(workspace) run_job(sites, "fit", with_codes(sites, flags, used), workspace))
  for (sent in names(translated$names)) {
    outcome$warnings <- gsub(sent, translated$names[[sent]], outcome$warnings, fixed = TRUE)
  }
  warn_of(outcome$warnings)
  new_model(outcome, translated$names, formula, match.call())
}

with_formula <- function(flags, formula, text, frames) {
  flags$formula <- text
  flags$unpenalized <- translate_terms(flags[["unpenalized"]], frames)
  flags$heterogeneity <- translate_terms(flags[["heterogeneity"]], frames)
  # As in glm, the first level of a factor is the failure, and all others are successes.
  response <- if (is.name(formula[[2]]) && length(frames) > 0) frames[[1]][[as.character(formula[[2]])]]
  if (is.factor(response) && identical(flags[["loss"]], "logistic") && !any(c("positive", "negative") %in% names(flags))) {
    present <- unlist(lapply(frames, function(frame) as.character(unique(frame[[as.character(formula[[2]])]]))))
    flags$negative <- intersect(levels(response), present)[[1]]
  }
  flags
}

describe <- function(sites, by = NULL, ...) {
  frames <- frames_of(sites)
  flags <- c(list(by = by), flags_of(...))
  used <- c(by, if (is.null(flags[["features"]])) unlist(lapply(frames, names)) else flags[["features"]])
  table <- summarise(sites, "describe", with_codes(sites, flags, used), "kedge_description")
  rank <- function(values, name) match(values, unique(c("all", level_order(name, frames), values)))
  level_rank <- numeric(nrow(table))
  for (name in unique(table$column)) {
    own <- table$column == name
    level_rank[own] <- match(table$level[own], unique(c("", level_order(name, frames), table$level[own])))
  }
  group_rank <- if (is.null(by)) level_rank else rank(table$group, by)
  table[] <- table[order(match(table$column, table$column), level_rank, group_rank), ]
  table
}

survival <- function(sites, formula, ...) {
  formula <- as_formula(formula)
  text <- spell_call(without_namespaces(as.call(as.list(formula))))
  flags <- with_codes(sites, c(list(formula = text), flags_of(...)), all.vars(formula[[3]]))
  curves <- summarise(sites, "survival", flags, "kedge_curves")
  levels <- if (is.name(formula[[3]])) level_order(as.character(formula[[3]]), frames_of(sites))
  in_order <- function(table) table[order(match(table$group, levels)), ]
  curves[] <- in_order(curves)
  attr(curves, "groups") <- in_order(attr(curves, "groups"))
  structure(curves, whole = dim(curves))
}

validate <- function(sites, model, ...) {
  flags <- flags_of(...)
  with_workspace(function(workspace) {
    path <- if (is.character(model)) model else save_model(model, file.path(workspace$directory, "model.json"))
    summarise(sites, c("validate", normalizePath(path, mustWork = FALSE)), flags, "kedge_validation")
  })
}

# Returns the program's table, with all else that it wrote as attributes.
summarise <- function(sites, command, flags, class) {
  outcome <- with_workspace(function(workspace) run_job(sites, command, flags, workspace))
  warn_of(outcome$warnings)
  details <- outcome$details
  table <- frame_of(details$table)
  attr(table, "groups") <- frame_of(details[["groups"]])
  attr(table, "log_rank") <- details[["log_rank"]]
  attr(table, "calibration") <- frame_of(details[["calibration"]])
  structure(table, details = details[names(details) != "table"], class = c(class, "data.frame"))
}

# A column of counts holds numbers, unless one of them is a text such as "<5".
frame_of <- function(records) {
  if (length(records) == 0) {
    return(NULL)
  }
  keys <- unique(unlist(lapply(records, names)))
  column_of <- function(key) unlist(lapply(records, function(record) if (is.null(record[[key]])) NA_real_ else record[[key]]))
  list2DF(lapply(stats::setNames(nm = keys), column_of))
}
