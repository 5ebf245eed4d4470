//! All that a method knows of the world: one data set, its settings, and a way to run fits.

use std::sync::Arc;

use bartsel_sampler::{Dataset, Fit, Response, Settings, Summary};

use crate::engine::{Batch, Executor, SharedData};
use crate::error::Error;

/// Fits in flight at once: enough for thousands of cores, but bounded so that memory is too.
const MAX_IN_FLIGHT: usize = 32_768;
const MAX_COLUMNS_IN_FLIGHT: usize = 8 << 20;
const MAX_BULKY_IN_FLIGHT: usize = 256;

/// Receives each fit that has draw-by-draw counts, with its role and its index in that role.
pub type DrawSink = Box<dyn Fn(&str, usize, &Fit, &Summary) -> Result<(), Error> + Send + Sync>;

/// A data set and the settings to fit it with.
pub struct Job {
    executor: Executor,
    data: Arc<SharedData>,
    pub(crate) settings: Settings,
    seed: u64,
    draw_sink: Option<DrawSink>,
    pub(crate) untransformed: Option<Response>,
    pub(crate) is_first_release: bool,
}

/// An independent seed for each `role` and `index`, which never depends on where a fit runs.
pub fn derive_seed(seed: u64, role: &str, index: u64) -> u64 {
    let mut hasher = blake3::Hasher::new();
    hasher.update(&seed.to_le_bytes()).update(&index.to_le_bytes()).update(role.as_bytes());
    let mut bytes = [0; 8];
    hasher.finalize_xof().fill(&mut bytes);
    u64::from_le_bytes(bytes)
}

impl Job {
    /// A job whose every random choice follows from `seed`.
    pub fn new(executor: Executor, data: Dataset, settings: Settings, seed: u64) -> Self {
        Self {
            data: executor.share(data),
            executor,
            settings,
            seed,
            draw_sink: None,
            untransformed: None,
            is_first_release: false,
        }
    }

    /// Gives the response as it was before a transform. Interactions must then hold on both scales.
    pub fn with_untransformed(mut self, response: Response) -> Self {
        self.untransformed = Some(response);
        self
    }

    /// Gives the diagnostics and warnings of release 0.1.0, whose R-hat is not rank-normalised.
    pub fn with_first_release_output(mut self) -> Self {
        self.is_first_release = true;
        self
    }

    /// The same settings and seed, on other data.
    pub(crate) fn on(&self, data: Dataset) -> Self {
        Self::new(self.executor.clone(), data, self.settings.clone(), self.seed)
    }

    /// Makes fits return their draw-by-draw counts, and passes those to `sink` in fit order.
    pub fn with_draw_sink(mut self, sink: DrawSink) -> Self {
        self.draw_sink = Some(sink);
        self
    }

    /// The data.
    pub fn data(&self) -> &Dataset {
        &self.data.dataset
    }

    pub(crate) fn width(&self) -> usize {
        self.data().columns().len()
    }

    pub(crate) fn seed(&self, role: &str, index: impl Into<u64>) -> u64 {
        derive_seed(self.seed, role, index.into())
    }

    /// For fits that run beside others.
    pub(crate) fn batch(&self) -> Batch<'_> {
        Batch::new(&self.executor, &self.data)
    }

    /// Runs `fits` anywhere, and gives their results to `fold` in the order of `fits`.
    pub(crate) fn run(
        &self,
        role: &str,
        fits: impl IntoIterator<Item = Fit>,
        mut fold: impl FnMut(&Fit, Arc<Summary>),
    ) -> Result<(), Error> {
        let most = if self.draw_sink.is_some() { MAX_BULKY_IN_FLIGHT } else { MAX_IN_FLIGHT };
        let window = (MAX_COLUMNS_IN_FLIGHT / self.width()).clamp(1, most);
        let (mut fits, mut batch) = (fits.into_iter(), self.batch());
        for index in 0.. {
            for mut fit in fits.by_ref().take(window - batch.len()) {
                fit.outputs.draws = self.draw_sink.is_some();
                batch.submit(fit);
            }
            let Some((fit, mut summary)) = batch.next()? else { break };
            if let Some(sink) = &self.draw_sink {
                sink(role, index, &fit, &summary)?;
                Arc::make_mut(&mut summary).draws = Vec::new();
            }
            fold(&fit, summary);
        }
        Ok(())
    }

    /// Like `run`, for a few fits that have no draws worth keeping.
    pub(crate) fn run_plain(
        &self,
        fits: impl IntoIterator<Item = Fit>,
        mut fold: impl FnMut(Arc<Summary>),
    ) -> Result<(), Error> {
        let mut batch = self.batch();
        fits.into_iter().for_each(|fit| batch.submit(fit));
        while let Some((_, summary)) = batch.next()? {
            fold(summary);
        }
        Ok(())
    }

    /// Runs `count` copies of `fit`, each with its own seed.
    pub(crate) fn run_chains(&self, role: &str, count: u32, fit: &Fit) -> Result<Vec<Arc<Summary>>, Error> {
        let mut summaries = Vec::new();
        self.run(role, (0..count).map(|index| self.reseed(fit, role, index)), |_, summary| summaries.push(summary))?;
        Ok(summaries)
    }

    pub(crate) fn reseed(&self, fit: &Fit, role: &str, index: impl Into<u64>) -> Fit {
        let mut fit = fit.clone();
        fit.seed = self.seed(role, index);
        fit
    }
}
