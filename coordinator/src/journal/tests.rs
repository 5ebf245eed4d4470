use std::sync::Arc;

use bartsel_proto::TaskId;
use bartsel_sampler::{Column, Fit, Response, Settings, Summary};

use super::*;

fn fit(seed: u64) -> Work {
    let mut fit = Fit::new(seed, Settings::default());
    fit.outputs.loss = Some(bartsel_sampler::Loss::PosteriorMean);
    fit.into()
}

fn key(seed: u64) -> FitKey {
    FitKey::of([7; 32][..].try_into().unwrap(), &fit(seed))
}

/// A journal of three groups, in which fit `n` has the loss `n`.
fn write(path: &Path) {
    let journal = Journal::open(path, json!({ "seed": 1, "settings": { "trees": 20 } })).unwrap();
    for seed in 0..3 {
        let mut summary = Summary::default();
        summary.loss = Some(seed as f64);
        journal.append([(key(seed), Finished::new(TaskId(0), 0.0, Arc::new(summary)))]).unwrap();
    }
}

fn losses(path: &Path) -> Result<Vec<Option<f64>>, Error> {
    let journal = Journal::open(path, json!({ "seed": 1, "settings": { "trees": 20, "added later": 5 } }))?;
    let data = Dataset::new(vec![Column::categorical(&[0, 1], 2)?], Response::Binary(vec![true, false]))?;
    Ok((0..4).map(|seed| journal.find(key(seed), &fit(seed), &data)?.summary.loss).collect())
}

#[test]
fn results_come_back_to_the_same_job_only() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("journal");
    write(&path);
    assert_eq!(losses(&path), Ok(vec![Some(0.0), Some(1.0), Some(2.0), None]));
    let refusal = Journal::open(&path, json!({ "seed": 1, "settings": { "trees": 50 } })).err().unwrap();
    assert!(matches!(refusal, Error::Invalid(text) if text.contains("trees was 20 and is now 50.")));
}

#[test]
fn a_second_coordinator_is_locked_out() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("journal");
    write(&path);
    let _first = Journal::open(&path, json!({ "seed": 1, "settings": { "trees": 20 } })).unwrap();
    assert!(matches!(losses(&path), Err(Error::Failed(text)) if text.contains("another bartsel process")));
}

#[test]
fn damage_gives_an_error_or_fewer_results_and_never_a_wrong_one() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("journal");
    write(&path);
    let sound = std::fs::read(&path).unwrap();
    let (mut refused, mut recovered) = (0, 0);
    for place in (0..sound.len()).filter(|&place| sound[place] != 0).step_by(23) {
        let mut damaged = sound.clone();
        damaged[place] ^= 0x41;
        std::fs::write(&path, damaged).unwrap();
        match losses(&path) {
            Ok(losses) => {
                assert!((0..).zip(&losses).all(|(seed, loss)| loss.is_none_or(|loss| loss == f64::from(seed))));
                recovered += u32::from(losses[..3].contains(&None));
            }
            Err(_) => refused += 1,
        }
    }
    assert!(refused > 0 && recovered > 0, "{refused} refused, {recovered} recovered");
}

#[test]
fn a_result_is_stored_in_pieces_if_it_is_large() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("journal");
    let mut summary = Summary::default();
    summary.trace.sigma = (0..PIECE_BYTES as u32 / 7).map(f64::from).collect();
    let large = Finished::new(TaskId(0), 0.0, Arc::new(summary));
    let journal = Journal::open(&path, json!({})).unwrap();
    let longest = "SELECT max(length(results)) FROM groups";
    journal.append([(key(0), large.clone()), (key(1), large.clone())]).unwrap();
    let file = journal.lock().take().unwrap();
    assert_eq!(file.connection.query_row(longest, [], |row| row.get(0)), Ok(PIECE_BYTES as i64));
    assert!([1, 2].into_iter().all(|id| read_group(&file.connection, id) == Some(vec![large.clone()])));
}
