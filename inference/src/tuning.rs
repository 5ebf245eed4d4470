//! The method's tuning values. `docs/consensus.md` says what each does, and a test holds its table to this one.

use serde::Serialize;

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Tuning {
    // The smooth model.
    pub slope_variance: f64,
    pub log_odds_variance: f64,
    pub curve_variance: f64,
    pub largest_value: f64,
    pub most_shapes: usize,
    pub joint_features: usize,
    pub fewest_rows: f64,
    pub clip: f64,
    pub bounded_clip: f64,
    // The search.
    pub least_cost: f64,
    pub damping: f64,
    pub patience: usize,
    pub leads: usize,
    pub most_features: usize,
    pub search_rows: usize,
    pub scan_rows: usize,
    pub triple_width: u32,
    // The tests.
    pub extra_share: f64,
    pub rare_share: f64,
    pub slack: f64,
    pub least_kept: f64,
    pub folds: u32,
    pub sweeps: u32,
    // Findings.
    pub promise: f64,
    pub likeness: f64,
}

pub const TUNING: Tuning = Tuning {
    slope_variance: 0.08,
    log_odds_variance: 0.4,
    curve_variance: 0.3,
    largest_value: 5.0,
    most_shapes: 24,
    joint_features: 6,
    fewest_rows: 5.0,
    clip: 2.0,
    bounded_clip: 2.5,
    least_cost: 3.0,
    damping: 1.5,
    patience: 6,
    leads: 24,
    most_features: 900,
    search_rows: 20_000,
    scan_rows: 4096,
    triple_width: 256,
    extra_share: 0.25,
    rare_share: 0.03,
    slack: 1.0,
    least_kept: 0.25,
    folds: 3,
    sweeps: 800,
    promise: 0.2,
    likeness: 0.5,
};
