//! The scenarios, and the sizes that each is studied at.

use std::fmt;

use anyhow::Result;
use serde::Serialize;

use crate::error::{refusal, refuse};
use crate::input::limits;
use crate::options::choices;

choices! {
    /// A model that generates data. The first eight are those of Luo and Daniels.
    Scenario {
        /// Friedman's function of x1 to x5
        Cc1 = "cc1",
        /// Two products of correlated normals: x1·x4 and x7·x10
        Cc2 = "cc2",
        /// Friedman's function, with x1 and x2 binary
        Cm1 = "cm1",
        /// Six weak effects among 84 binary and correlated predictors
        Cm2 = "cm2",
        /// cc1 with a binary response
        Bc1 = "bc1",
        /// cc2 with a binary response
        Bc2 = "bc2",
        /// cm1 with a binary response
        Bm1 = "bm1",
        /// cm2 with a binary response
        Bm2 = "bm2",
        /// A continuous response that depends on nothing
        Noise = "noise",
        /// A binary response that depends on nothing
        BinaryNoise = "binary-noise",
        /// Five effects among normals whose neighbours correlate at 0.8
        Correlated = "correlated",
        /// Twenty relevant predictors
        Many = "many",
        /// A product of three centred predictors, and one main effect
        ThreeWay = "three-way",
        /// Two steps, each in a corner of two predictors
        OffCentre = "off-centre",
        /// bc1 with about 5% positives
        Rare = "rare",
        /// Categories of 3 to 30 levels, two of them relevant
        Categories = "categories",
        /// cc1 with a fifth of all values missing
        Missing = "missing",
        /// cc1 with five times as many predictors as rows
        Wide = "wide",
    }
}

/// Changes the sizes that a scenario has by default.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Size {
    /// Rows.
    pub rows: Option<usize>,
    /// Predictors.
    pub predictors: Option<usize>,
    /// The variance of a continuous response's noise.
    pub noise_variance: Option<f64>,
}

use Scenario::*;

const PAPER: [Scenario; 8] = [Cc1, Cc2, Cm1, Cm2, Bc1, Bc2, Bm1, Bm2];

impl Scenario {
    pub(super) fn is_binary(self) -> bool {
        matches!(self, Bc1 | Bc2 | Bm1 | Bm2 | BinaryNoise | Rare)
    }

    pub(super) fn is_mixed(self) -> bool {
        matches!(self, Cm1 | Cm2 | Bm1 | Bm2 | Categories)
    }

    /// Rows, predictors and noise variance. The first is the default of `simulate`.
    fn sizes(self) -> Vec<(usize, usize, f64)> {
        let by_width = |n, noise| [(n, 50, noise), (n, 200, noise)];
        match self {
            Cc1 | Cc2 | Bc1 | Bc2 => by_width(500, 1.0).into(),
            Cm1 => [by_width(500, 1.0), by_width(1000, 1.0), by_width(1000, 10.0)].concat(),
            Bm1 => [by_width(500, 1.0), by_width(1000, 1.0)].concat(),
            Cm2 => vec![(500, 84, 1.0), (500, 84, 10.0), (1000, 84, 1.0), (1000, 84, 10.0)],
            Bm2 => vec![(500, 84, 1.0), (1000, 84, 1.0)],
            Many => vec![(500, 100, 1.0)],
            Wide => vec![(200, 1000, 1.0)],
            _ => vec![(500, 50, 1.0)],
        }
    }

    fn fewest_predictors(self) -> usize {
        match self {
            Noise | BinaryNoise => 1,
            Cc1 | Bc1 | Rare | Missing | Wide | ThreeWay | OffCentre => 5,
            Cm1 | Bm1 | Categories => 6,
            Cc2 | Bc2 => 10,
            Correlated => 17,
            Many => 20,
            Cm2 | Bm2 => 44,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct Setting {
    pub(super) scenario: Scenario,
    pub(crate) n: usize,
    pub(super) p: usize,
    /// `None` for a binary response.
    pub(super) sigma2: Option<f64>,
}

impl fmt::Display for Setting {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let name = self.scenario.name();
        let sigma2 = self.sigma2.map(|variance| variance.to_string()).unwrap_or_default();
        write!(formatter, "{name},{},{},{sigma2}", self.n, self.p)
    }
}

impl Setting {
    /// The scenario's settings, with any size that `size` gives in place of its own.
    pub(crate) fn all_of(scenario: Scenario, size: Size) -> Result<Vec<Self>> {
        let resize = |(n, p, noise)| {
            let (n, p, noise) =
                (size.rows.unwrap_or(n), size.predictors.unwrap_or(p), size.noise_variance.unwrap_or(noise));
            if p < scenario.fewest_predictors() {
                refuse!("--predictors must be at least {} for this scenario", scenario.fewest_predictors());
            }
            if n == 0 || !(0.0..=1e12).contains(&noise) {
                refuse!("--rows must be positive, and --noise-variance between 0 and 1e12");
            }
            limits::check_shape(n, p.saturating_add(1))?;
            Ok(Self { scenario, n, p, sigma2: (!scenario.is_binary()).then_some(noise) })
        };
        scenario.sizes().into_iter().map(resize).collect()
    }

    pub(super) fn expand(names: &[String], size: Size) -> Result<Vec<Self>> {
        let mut settings = Vec::new();
        for name in names {
            let scenarios =
                match name.as_str() {
                    "paper" => PAPER.to_vec(),
                    "extra" => Scenario::ALL[PAPER.len()..].to_vec(),
                    _ => vec![Scenario::named(&name.to_lowercase()).ok_or_else(|| {
                        refusal!("there is no scenario {name:?}; `bartsel simulate --help` lists them")
                    })?],
                };
            for scenario in scenarios {
                for setting in Self::all_of(scenario, size)? {
                    if !settings.contains(&setting) {
                        settings.push(setting);
                    }
                }
            }
        }
        Ok(settings)
    }

    /// The columns that the response depends on, counted from zero.
    pub(crate) fn relevant(self) -> Vec<usize> {
        let half = self.p.div_ceil(2);
        match self.scenario {
            Cc1 | Bc1 | Rare | Missing | Wide => (0..5).collect(),
            Cc2 | Bc2 => vec![0, 3, 6, 9],
            Cm1 | Bm1 => vec![0, 1, half, half + 1, half + 2],
            Cm2 | Bm2 => vec![0, 20, 40, 41, 42, 43],
            Noise | BinaryNoise => Vec::new(),
            Correlated => vec![0, 4, 8, 12, 16],
            Many => (0..20).collect(),
            ThreeWay | OffCentre => (0..4).collect(),
            Categories => vec![1, 2, half, half + 1],
        }
    }
}
