//! End-to-end tests of the real binary. They share one executable, so that it is linked once.

mod answers;
mod batches;
mod cluster;
mod columns;
mod confounding;
mod designs;
mod effects;
mod evidence;
mod families;
mod faults;
mod files;
mod formats;
mod frozen;
mod genetics;
mod meanings;
mod methods;
mod models;
mod outputs;
mod peers;
mod pinned;
mod reference;
mod sources;
mod support;
mod wide;
