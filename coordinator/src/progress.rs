/// What an engine has done so far.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// Fits that were run to their end.
    pub finished: u64,
    /// Fits that the journal already held.
    pub resumed: u64,
    /// The [`Stage::work`](crate::Stage::work) of the finished fits.
    pub finished_work: f64,
    /// The work of the resumed fits.
    pub resumed_work: f64,
    /// Always 0: every fit that starts is needed.
    pub spare: u64,
    /// Always 0.
    pub spare_work: f64,
    /// Fits waiting or running.
    pub open: u64,
    /// Fits queued again after their worker was lost.
    pub retried: u64,
    /// Fits leased to a second worker.
    pub duplicated: u64,
    /// Remote workers connected.
    pub workers: u64,
    /// Fits that can run at once, here and on those workers.
    pub slots: u64,
    /// The time that the finished fits took, added up.
    pub fit_seconds: f64,
    /// Whether any worker has come with the name of a crew.
    #[doc(hidden)]
    pub has_had_crew: bool,
}
