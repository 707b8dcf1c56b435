# Runs the kedge program, and turns its log and its exit code into R's conditions.

bad_input_code <- 2L
not_converged_code <- 3L

find_program <- function() {
  wanted <- getOption("kedge.program", Sys.getenv("KEDGE_PROGRAM"))
  if (!nzchar(wanted)) {
    wanted <- "kedge"
  }
  # Sys.which would ask a shell.
  folders <- strsplit(Sys.getenv("PATH"), .Platform$path.sep, fixed = TRUE)[[1]]
  candidates <- if (basename(wanted) == wanted) file.path(folders, wanted) else path.expand(wanted)
  candidates <- c(candidates, paste0(candidates, ".exe"))
  found <- candidates[utils::file_test("-f", candidates) & file.access(candidates, 1) == 0]
  if (length(found) == 0) {
    fail("kedge_error", paste0(
      "the kedge program was not found. Unpack a release from https://github.com/kedge-opt/kedge, or run\n",
      "  go install github.com/kedge-opt/kedge/cmd/kedge@latest\n",
      "and put it on the PATH, or give its path in options(kedge.program = )"
    ))
  }
  found[[1]]
}

fail <- function(class, text) {
  stop(errorCondition(text, class = unique(c(class, "kedge_error"))))
}

warn_of <- function(texts) {
  for (text in unique(texts)) {
    warning(warningCondition(text, class = "kedge_warning"))
  }
}

# The program reads these flags as a line of CSV, even if they have one entry.
list_flags <- c(
  "features", "drop", "categorical", "codes", "missing_values", "positive", "unpenalized", "reference", "sites", "ids"
)

arguments_of <- function(flags) {
  flags <- flags[lengths(flags) > 0]
  arguments <- Map(function(name, value) {
    entries <- entries_of(value)
    if (name %in% list_flags || length(entries) > 1) {
      entries <- ifelse(grepl("[,\"\n]", entries), quoted(entries), entries)
    }
    paste0("--", chartr("_", "-", name), "=", paste(entries, collapse = ","))
  }, names(flags), flags)
  as.character(unlist(arguments))
}

# A named entry becomes NAME=VALUE.
entries_of <- function(value) {
  if (inherits(value, "formula")) {
    return(spell_call(value[[length(value)]]))
  }
  keys <- if (is.null(names(value))) character(length(value)) else names(value)
  entries <- Map(function(key, held) {
    text <- if (is.logical(held)) tolower(held) else if (is.numeric(held)) spell_numbers(held) else as.character(held)
    if (nzchar(key)) paste0(key, "=", text) else text
  }, keys, as.list(value))
  unlist(entries, use.names = FALSE)
}

# Takes the flags from a function's dots, where lambda.rule is lambda_rule.
flags_of <- function(...) {
  flags <- list(...)
  if (length(flags) > 0 && (is.null(names(flags)) || !all(nzchar(names(flags))))) {
    fail("kedge_bad_input", "every further argument needs the name of a flag, as in lambda = 0")
  }
  names(flags) <- chartr(".", "_", names(flags))
  # Beside a list of columns, a name is one that a function such as sapply has left there.
  plain <- !names(flags) %in% c("reference", "missing_values")
  flags[plain] <- lapply(flags[plain], unname)
  flags
}

# Returns the exit code, the output, the warnings and the errors. Leaving early, as by an interrupt, stops the program.
run_program <- function(arguments, workspace) {
  quiet_seconds <- 2
  output <- file.path(workspace$directory, "output")
  process <- processx::process$new(find_program(), enc2utf8(arguments), stdout = output, stderr = "|", encoding = "UTF-8")
  on.exit(stop_program(process))
  outcome <- list(warnings = character(), errors = character())
  started <- Sys.time()
  while (process$is_incomplete_error()) {
    process$poll_io(200)
    for (line in process$read_error_lines()) {
      entry <- parse_line(line)
      text <- in_own_words(entry$text, workspace)
      if (entry$level == "warn") {
        outcome$warnings <- c(outcome$warnings, text)
      } else if (entry$level == "error") {
        outcome$errors <- c(outcome$errors, text)
      } else if (difftime(Sys.time(), started, units = "secs") >= quiet_seconds) {
        message("kedge: ", text)
      }
    }
  }
  process$wait()
  c(outcome, list(code = process$get_exit_status(), output = readLines(output, encoding = "UTF-8")))
}

# After an interrupt the program may write a checkpoint, or cancel its job at the hub.
stop_program <- function(process) {
  stop_milliseconds <- 30000
  on.exit(process$kill())
  if (process$is_alive()) {
    process$interrupt()
    process$wait(stop_milliseconds)
  }
}

# A mistake in the flags, and all that predict says, comes as plain text.
parse_line <- function(line) {
  if (startsWith(line, "{") && jsonlite::validate(line)) {
    entry <- jsonlite::parse_json(line)
    return(list(level = entry$level, text = paste(c(entry$msg, entry[["error"]]), collapse = ": ")))
  }
  list(level = if (startsWith(line, "warning: ")) "warn" else "error", text = sub("^(warning|kedge): ", "", line))
}

check_outcome <- function(outcome) {
  if (outcome$code != 0) {
    text <- if (length(outcome$errors) > 0) outcome$errors else paste("the kedge program ended with code", outcome$code)
    fail(if (outcome$code == bad_input_code) "kedge_bad_input" else "kedge_error", paste(text, collapse = "\n"))
  }
}
