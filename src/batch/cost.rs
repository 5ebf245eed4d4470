//! What a batch will cost, from a trial of each kind of analysis in it.

use std::collections::HashMap;
use std::time::Instant;

use super::Batch;
use super::flight::{MOST_IN_FLIGHT, memory_for_analyses};
use super::members::Queue;
use crate::{Cost, Error};

impl Batch {
    /// Reads every table and prepares every analysis, but fits none. It gives the cost of those that can start, and the
    /// name and the fault of each that cannot.
    pub fn cost(self) -> (Cost, Vec<(String, Error)>) {
        let (threads, memory) = (self.options.thread_count().max(1), memory_for_analyses());
        let (mut tried, mut costs, mut faults) = (HashMap::new(), Vec::new(), Vec::new());
        let (start, mut trial_seconds, mut largest) = (Instant::now(), 0.0, 1);
        for (member, source) in Queue::new(self.entries, self.reader) {
            let cost = source.and_then(|source| {
                let (analysis, start) = (member.prepare(&source)?, Instant::now());
                let cost =
                    tried.entry((member.data.clone(), analysis.shape())).or_insert_with(|| analysis.cost()).clone();
                (trial_seconds, largest) =
                    (trial_seconds + start.elapsed().as_secs_f64(), largest.max(source.bytes_of_analysis()));
                cost
            });
            match cost {
                Ok(cost) => costs.push(cost),
                Err(Error::Cancelled) => break,
                Err(error) => faults.push((member.name, error)),
            }
        }
        let most = |field: fn(&Cost) -> f64| costs.iter().map(field).fold(0.0, f64::max);
        let in_flight = costs.len().min((memory / largest) as usize).clamp(1, MOST_IN_FLIGHT);
        let core_hours: f64 = costs.iter().map(|cost| cost.core_hours).sum();
        let useful_threads =
            costs.iter().map(|cost| cost.useful_threads).sum::<u64>() * in_flight as u64 / costs.len().max(1) as u64;
        let reading_hours = (start.elapsed().as_secs_f64() - trial_seconds) / 3600.0;
        let cost = Cost {
            fits: costs.iter().map(|cost| cost.fits).sum(),
            core_hours,
            threads,
            hours: reading_hours + core_hours / useful_threads.clamp(1, threads as u64) as f64,
            memory_mb: most(|cost| cost.memory_mb)
                + ((in_flight.min(2 * threads) - 1) as f64 * largest as f64 / 1e6).ceil(),
            useful_threads,
            worker_memory_mb: most(|cost| cost.worker_memory_mb),
        };
        (cost, faults)
    }
}
