//! Generates the gRPC code with protox, so that building needs no system protoc.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=bartsel");
    let files = protox::compile(["bartsel/v1/cluster.proto"], ["."])?;
    tonic_prost_build::configure().bytes(".bartsel.v1.Chunk.bytes").compile_fds(files)?;
    Ok(())
}
