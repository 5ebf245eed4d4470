//! The generated code must follow the `.proto` file. `BARTSEL_REGENERATE=1 cargo test -p bartsel-proto` rewrites it.

use std::fs;

const KEPT: &str = "src/generated/bartsel.v1.rs";

#[test]
fn the_generated_code_is_up_to_date() {
    let (files, folder) = (protox::compile(["bartsel/v1/cluster.proto"], ["."]).unwrap(), tempfile::tempdir().unwrap());
    tonic_prost_build::configure().bytes(".bartsel.v1.Chunk.bytes").out_dir(folder.path()).compile_fds(files).unwrap();
    let fresh = fs::read_to_string(folder.path().join("bartsel.v1.rs")).unwrap();
    if std::env::var_os("BARTSEL_REGENERATE").is_some() {
        fs::write(KEPT, &fresh).unwrap();
    }
    assert!(fs::read_to_string(KEPT).unwrap() == fresh, "{KEPT} is out of date");
}
