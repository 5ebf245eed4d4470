# Puts the Rust sources, and every crate that they need, in tools/rust.tar.xz, so that the package builds with no network.
# Run it in this folder before R CMD build, as pkgbuild does. R CMD INSTALL needs none of it within the repository.

crates <- c("sampler", "inference", "proto", "worker", "coordinator", "r/src/rust")
platforms <- c(
  "x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu", "x86_64-apple-darwin", "aarch64-apple-darwin",
  "x86_64-pc-windows-gnu"
)
package <- getwd()
workspace <- tempfile()

cargo <- function(...) {
  printed <- system2("cargo", c(...), stdout = TRUE)
  stopifnot(is.null(attr(printed, "status")))
  printed
}

copy <- function(paths) {
  for (path in paths) {
    dir.create(file.path(workspace, dirname(path)), recursive = TRUE, showWarnings = FALSE)
    stopifnot(file.copy(file.path(package, "..", path), file.path(workspace, dirname(path)), recursive = TRUE))
  }
}

copy(c("Cargo.lock", "LICENSE-APACHE", "LICENSE-MIT", outer(c(".", crates), c("Cargo.toml", "src"), file.path)))
setwd(workspace)
writeLines(sub("\"python\", ", "", readLines("Cargo.toml")), "Cargo.toml")
dir.create(".cargo")
invisible(cargo("vendor --quiet --versioned-dirs --respect-source-config vendor"))
writeLines(c("source.crates-io.replace-with = 'vendor'", "source.vendor.directory = 'vendor'"), ".cargo/config.toml")

targets <- rbind("--target", platforms)
needed <- cargo("tree --package bartsel-r --edges normal,build --prefix none --format", shQuote("{p}|{l}|{r}"), targets)
needed <- unique(sub(" \\(\\*\\)$", "", needed[nzchar(needed)]))
folders <- sub("^(\\S+) v([^ |]+).*", "\\1-\\2", needed)

# Cargo reads the manifest of every crate in the lock file, but needs only an empty library of those that it does not build.
for (folder in file.path("vendor", setdiff(dir("vendor"), folders))) {
  files <- setdiff(dir(folder, all.files = TRUE, no.. = TRUE), c("Cargo.toml", ".cargo-checksum.json"))
  unlink(file.path(folder, files), recursive = TRUE)
  dir.create(file.path(folder, "src"))
  file.create(file.path(folder, "src/lib.rs"))
  checksums <- file.path(folder, ".cargo-checksum.json")
  writeLines(sub("\"files\":\\{[^}]*\\}", "\"files\":{}", readLines(checksums, warn = FALSE)), checksums)
}

credit <- function(line, folder) {
  manifest <- paste(readLines(file.path("vendor", folder, "Cargo.toml"), encoding = "UTF-8"), collapse = "\n")
  listed <- regmatches(manifest, regexpr("\nauthors = \\[[^]]*\\]", manifest))
  authors <- gsub("\"| *<[^>]*>", "", unlist(regmatches(listed, gregexpr("\"[^\"]+\"", listed))))
  parts <- strsplit(line, "|", fixed = TRUE)[[1]]
  authors <- if (length(authors) > 0) toString(authors) else "its contributors"
  paste0(parts[1], ", under ", parts[2], ", by ", authors, if (!is.na(parts[3])) paste0(": ", parts[3]))
}
is_vendored <- folders %in% dir("vendor")
dir.create(file.path(package, "inst"), showWarnings = FALSE)
credits <- sort(mapply(credit, needed[is_vendored], folders[is_vendored]))
writeLines(c("The package includes these Rust crates.", "", credits), file.path(package, "inst/AUTHORS"), useBytes = TRUE)

Sys.setenv(XZ_OPT = "--threads=0")
stopifnot(system2("tar", c("-cJf", shQuote(file.path(package, "tools/rust.tar.xz")), ".")) == 0)
setwd(package)
unlink(workspace, recursive = TRUE)
