//! Data sets as Arrow, named by their contents.

use std::borrow::Cow;
use std::fmt;

use arrow_array::types::{Float32Type, Float64Type, Int16Type, UInt8Type, UInt32Type};
use bartsel_sampler::{Column, Dataset, Events, Intervals, Kind, Response, Structure};
use bytes::Bytes;

use crate::lists::{TableReader, TableWriter};
use crate::{Malformed, require};

const KINDS: [Kind; 3] = [Kind::Continuous, Kind::Binary, Kind::Categorical];
const DOSAGE: u8 = 3;
const HASHED_AT_ONCE: usize = 1 << 18;

/// The BLAKE3 hash of all that a fit can see of a data set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DataHash([u8; 32]);

impl DataHash {
    /// Hashes the binned columns and the response.
    pub fn of(data: &Dataset) -> Self {
        let mut hasher = blake3::Hasher::new();
        hasher.update(&(data.rows() as u64).to_le_bytes()).update(&[u8::from(data.response().is_binary())]);
        let response: Vec<_> = response_values(data).iter().map(|y| y.to_le_bytes()).collect();
        hasher.update(response.as_flattened());
        // BLAKE3 is several times as fast on long pieces as on one short column's.
        let mut piece = Vec::new();
        for column in data.columns() {
            piece.extend([kind_of(column), column.positions().len() as u8]);
            piece.extend(column.weight().to_le_bytes());
            piece.extend(column.positions().iter().flat_map(|position| position.to_le_bytes()));
            piece.extend(column.bins());
            if piece.len() >= HASHED_AT_ONCE {
                hasher.update(&piece);
                piece.clear();
            }
        }
        hasher.update(&piece);
        // Data that release 0.1.0 could hold keeps its hash.
        if data.repertoire() > 0 {
            let Structure { weights, subjects, covariates, .. } = data.structure();
            let parts = [data.response().intervals().is_some(), weights.is_some(), subjects.is_some()];
            let words = weights.iter().flatten().map(|weight| weight.to_bits());
            let words = words.chain(subjects.iter().flatten().copied()).chain([*covariates as u32]);
            hasher.update(words.map(u32::to_le_bytes).collect::<Vec<_>>().as_flattened()).update(&parts.map(u8::from));
        }
        if data.repertoire() > 1 {
            hasher.update(&[data.response().events().is_some(), data.structure().is_sampled].map(u8::from));
        }
        Self(hasher.finalize().into())
    }

    /// The hash as it travels.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }
}

impl TryFrom<&[u8]> for DataHash {
    type Error = Malformed;

    fn try_from(bytes: &[u8]) -> Result<Self, Malformed> {
        bytes.try_into().map(Self).map_err(|_| Malformed::new("a data hash is not 32 bytes long"))
    }
}

impl fmt::Display for DataHash {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        blake3::Hash::from_bytes(self.0).fmt(formatter)
    }
}

fn kind_of(column: &Column) -> u8 {
    if column.is_dosage() { DOSAGE } else { column.kind() as u8 }
}

fn response_values(data: &Dataset) -> Vec<f64> {
    match data.response() {
        Response::Intervals(hidden) => hidden.bounds().concat(),
        Response::Events(events) => events.rows().concat(),
        other => other.to_numbers(),
    }
}

/// Its kind, and its classes or its values.
fn response_parts(data: &Dataset) -> (u8, Vec<u8>, Vec<f64>) {
    match data.response() {
        Response::Binary(classes) => (1, classes.iter().map(|&class| class.into()).collect(), Vec::new()),
        Response::Intervals(_) => (2, Vec::new(), response_values(data)),
        Response::Events(_) => (3, Vec::new(), response_values(data)),
        _ => (0, Vec::new(), response_values(data)),
    }
}

fn response_of(kind: &[u8], classes: impl Iterator<Item = bool>, values: &[f64]) -> Result<Response, Malformed> {
    match kind {
        [0] => Ok(Response::Continuous(values.to_vec())),
        [1] => Ok(Response::Binary(classes.collect())),
        [2] => Ok(Response::Intervals(Intervals::new(values.as_chunks().0.to_vec())?)),
        [3] => Ok(Response::Events(Events::new(values.as_chunks().0.to_vec())?)),
        _ => Err(Malformed::new("the response is of an unknown kind")),
    }
}

/// The response and the weights alone, for a worker that holds the rest.
#[doc(hidden)]
pub fn encode_response(data: &Dataset) -> Result<Bytes, Malformed> {
    let (kind, classes, values) = response_parts(data);
    let pack = |eight: &[u8]| eight.iter().rfold(0, |byte, class| byte << 1 | class);
    TableWriter::new(&[()])
        .column::<UInt8Type>("kind", |()| vec![kind].into())
        .column::<UInt8Type>("bins", |()| classes.chunks(8).map(pack).collect())
        .column::<Float64Type>("values", |()| (&values).into())
        .column::<Float32Type>("row_weights", |()| data.structure().weights.as_deref().unwrap_or_default().into())
        .column::<UInt8Type>("sampled", |()| data.structure().is_sampled.then_some(1).into_iter().collect())
        .finish()
}

/// The reverse of [`encode_response`], with the rest from `base`.
#[doc(hidden)]
pub fn decode_response(bytes: Bytes, base: &Dataset) -> Result<Dataset, Malformed> {
    let table = TableReader::new(bytes)?;
    require(table.rows() == 1, "a response is not one row")?;
    let (kind, bins) = (table.column::<UInt8Type>("kind")?(0), table.column::<UInt8Type>("bins")?(0));
    let classes = bins.iter().flat_map(|byte| (0..8).map(move |bit| byte >> bit & 1 == 1)).take(base.rows());
    let mut structure = base.structure().clone();
    structure.weights = Some(table.column::<Float32Type>("row_weights")?(0).to_vec()).filter(|all| !all.is_empty());
    structure.is_sampled = !table.column::<UInt8Type>("sampled")?(0).is_empty();
    Ok(base
        .with_response(response_of(kind, classes, table.column::<Float64Type>("values")?(0))?)?
        .with_structure(structure)?)
}

/// The Arrow stream that `Data` messages carry.
pub fn encode_data(data: &Dataset) -> Result<Bytes, Malformed> {
    let ((kind, classes, values), structure) = (response_parts(data), data.structure());
    let covariates = Vec::from_iter((structure.covariates > 0).then_some(structure.covariates as u32));
    let rows: Vec<Option<&Column>> = data.columns().iter().map(Some).chain([None]).collect();
    TableWriter::new(&rows)
        .column::<UInt8Type>("kind", |row| vec![row.map_or(kind, kind_of)].into())
        .column::<Float64Type>("weight", |row| row.iter().map(|column| column.weight()).collect())
        .column::<Int16Type>("positions", |row| row.map_or(&[][..], Column::positions).into())
        .column::<UInt8Type>("bins", |row| row.map_or(&classes[..], Column::bins).into())
        .column::<Float64Type>("values", |row| in_last(row, Some(&values)))
        .column::<Float32Type>("row_weights", |row| in_last(row, structure.weights.as_ref()))
        .column::<UInt8Type>("sampled", |row| {
            (row.is_none() && structure.is_sampled).then_some(1).into_iter().collect()
        })
        .column::<UInt32Type>("subjects", |row| in_last(row, structure.subjects.as_ref()))
        .column::<UInt32Type>("covariates", |row| in_last(row, Some(&covariates)))
        .finish()
}

/// A list that only the response's row has.
fn in_last<'a, T: Clone>(row: &Option<&Column>, list: Option<&'a Vec<T>>) -> Cow<'a, [T]> {
    Cow::Borrowed(list.filter(|_| row.is_none()).map_or(&[], Vec::as_slice))
}

/// The reverse of [`encode_data`].
pub fn decode_data(bytes: Bytes) -> Result<Dataset, Malformed> {
    let table = TableReader::new(bytes)?;
    let (kind, bins) = (table.column::<UInt8Type>("kind")?, table.column::<UInt8Type>("bins")?);
    let (weight, values) = (table.column::<Float64Type>("weight")?, table.column::<Float64Type>("values")?);
    let positions = table.column::<Int16Type>("positions")?;
    let last = table.rows().checked_sub(1).ok_or_else(|| Malformed::new("a data set has no response"))?;
    let column = |row| match (kind(row), weight(row)) {
        (&[kind @ 0..=2], &[weight]) => {
            Ok(Column::from_parts(KINDS[usize::from(kind)], bins(row), positions(row).to_vec())?.with_weight(weight)?)
        }
        (&[DOSAGE], &[weight]) => Ok(Column::from_parts(Kind::Continuous, bins(row), positions(row).to_vec())?
            .into_dosage()?
            .with_weight(weight)?),
        _ => Err(Malformed::new("a column lacks its kind or its weight")),
    };
    let response = response_of(kind(last), bins(last).iter().map(|&class| class != 0), values(last))?;
    let mut structure = Structure::default();
    structure.weights = Some(table.column::<Float32Type>("row_weights")?(last).to_vec()).filter(|all| !all.is_empty());
    structure.is_sampled = !table.column::<UInt8Type>("sampled")?(last).is_empty();
    structure.subjects = Some(table.column::<UInt32Type>("subjects")?(last).to_vec()).filter(|all| !all.is_empty());
    structure.covariates = table.column::<UInt32Type>("covariates")?(last).first().map_or(0, |&count| count as usize);
    Ok(Dataset::new((0..last).map(column).collect::<Result<_, _>>()?, response)?.with_structure(structure)?)
}

#[cfg(test)]
mod tests {
    use bartsel_sampler::{CutRule, Cuts};

    use super::*;

    fn data(y: f64, weight: f64) -> Dataset {
        let x = [1.0, f64::NAN, 3.0, 8.0];
        let category = Column::categorical(&[0, 2, 1, 0], 3).unwrap().with_weight(weight).unwrap();
        let columns = vec![Cuts::choose(&x, CutRule::Auto, 100).column(&x), category];
        Dataset::new(columns, Response::Continuous(vec![0.5, y, 2.0, -1.0])).unwrap()
    }

    #[test]
    fn data_survives_the_trip_and_any_change_alters_its_hash() {
        let (sent, received) = (data(1.0, 2.0), decode_data(encode_data(&data(1.0, 2.0)).unwrap()).unwrap());
        assert_eq!((sent.columns(), sent.response()), (received.columns(), received.response()));
        assert_ne!(DataHash::of(&sent), DataHash::of(&data(1.5, 2.0)));
        assert_ne!(DataHash::of(&sent), DataHash::of(&data(1.0, 3.0)));
    }

    #[test]
    fn a_dosage_stays_one() {
        let column = Column::from_parts(Kind::Continuous, &[0, 19, 40], (0..41).collect()).unwrap();
        let with = |column| Dataset::new(vec![column], Response::Continuous(vec![0.5, 1.0, 2.0])).unwrap();
        let (plain, dosage) = (with(column.clone()), with(column.into_dosage().unwrap()));
        assert!(decode_data(encode_data(&dosage).unwrap()).unwrap().columns()[0].is_dosage());
        assert!(DataHash::of(&plain) != DataHash::of(&dosage) && dosage.repertoire() > plain.repertoire());
    }

    fn structured(change: impl Fn(&mut Structure)) -> Dataset {
        let mut structure = Structure::default();
        (structure.weights, structure.subjects) = (Some(vec![0.5, 1.5, 1.0, 1.0]), Some(vec![0, 0, 1, 1]));
        change(&mut structure);
        let bounds = Intervals::new(vec![[0.0, 0.0], [1.0, f64::INFINITY], [2.0, 3.0], [1.0, 1.0]]).unwrap();
        data(1.0, 2.0).with_response(Response::Intervals(bounds)).unwrap().with_structure(structure).unwrap()
    }

    #[test]
    fn so_do_bounds_weights_subjects_and_covariates() {
        let changes: [fn(&mut Structure); 5] = [
            |_| (),
            |all| all.is_sampled = true,
            |all| all.weights = None,
            |all| all.subjects = Some(vec![0, 1, 1, 1]),
            |all| all.covariates = 1,
        ];
        for sent in changes.map(structured) {
            let received = decode_data(encode_data(&sent).unwrap()).unwrap();
            assert_eq!((sent.structure(), sent.response()), (received.structure(), received.response()));
        }
        let hashes = changes.map(|change| DataHash::of(&structured(change)));
        assert_eq!(std::collections::HashSet::from(hashes).len(), 5);
    }

    #[test]
    fn a_response_alone_rebuilds_its_data_set() {
        let base = structured(|_| ());
        let events = Events::new(vec![[0.0, 1.5, 1.0], [0.5, 1.0, 0.0], [0.0, 2.0, 1.0], [0.0, 0.5, 0.0]]).unwrap();
        for response in [
            Response::Events(events),
            Response::Binary(vec![true, false, false, true]),
            data(1.0, 1.0).response().clone(),
        ] {
            let sent = base.with_response(response).unwrap();
            let received = decode_response(encode_response(&sent).unwrap(), &base).unwrap();
            assert_eq!(DataHash::of(&received), DataHash::of(&sent));
        }
    }

    #[test]
    fn no_damaged_byte_causes_a_panic() {
        let sound = encode_data(&structured(|_| ())).unwrap();
        let mut refused = 0;
        for place in 0..sound.len() {
            assert!(decode_data(sound.slice(..place)).is_err());
            for change in [1, 2, 4, 8, 0x10, 0x80, 0xFF] {
                let mut damaged = sound.to_vec();
                damaged[place] ^= change;
                refused += usize::from(decode_data(damaged.into()).is_err());
            }
        }
        assert!(refused > sound.len());
    }
}
