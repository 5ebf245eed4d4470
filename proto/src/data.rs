//! Data sets as Arrow, named by their contents.

use std::borrow::Cow;
use std::fmt;

use arrow_array::types::{Float64Type, Int16Type, UInt8Type};
use bartsel_sampler::{Column, Dataset, Kind, Response};
use bytes::Bytes;

use crate::Malformed;
use crate::lists::{TableReader, TableWriter};

const KINDS: [Kind; 3] = [Kind::Continuous, Kind::Binary, Kind::Categorical];

/// The BLAKE3 hash of all that a fit can see of a data set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DataHash([u8; 32]);

impl DataHash {
    /// Hashes the binned columns and the response.
    pub fn of(data: &Dataset) -> Self {
        let mut hasher = blake3::Hasher::new();
        hasher.update(&(data.rows() as u64).to_le_bytes()).update(&[u8::from(data.response().is_binary())]);
        let response: Vec<_> = data.response().to_numbers().iter().map(|y| y.to_le_bytes()).collect();
        hasher.update(response.as_flattened());
        for column in data.columns() {
            let positions: Vec<_> = column.positions().iter().map(|position| position.to_le_bytes()).collect();
            hasher.update(&[column.kind() as u8, positions.len() as u8]).update(&column.weight().to_le_bytes());
            hasher.update(positions.as_flattened()).update(column.bins());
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

/// The Arrow stream that `Data` messages carry.
pub fn encode_data(data: &Dataset) -> Result<Bytes, Malformed> {
    let (binary, y) = (data.response().is_binary(), data.response().to_numbers());
    let (classes, values) = if binary { (y.iter().map(|&y| y as u8).collect(), Vec::new()) } else { (Vec::new(), y) };
    let rows: Vec<Option<&Column>> = data.columns().iter().map(Some).chain([None]).collect();
    TableWriter::new(&rows)
        .column::<UInt8Type>("kind", |row| vec![row.map_or(u8::from(binary), |column| column.kind() as u8)].into())
        .column::<Float64Type>("weight", |row| row.iter().map(|column| column.weight()).collect())
        .column::<Int16Type>("positions", |row| row.map_or(&[][..], Column::positions).into())
        .column::<UInt8Type>("bins", |row| row.map_or(&classes[..], Column::bins).into())
        .column::<Float64Type>("values", |row| Cow::Borrowed(if row.is_none() { &values[..] } else { &[] }))
        .finish()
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
        _ => Err(Malformed::new("a column lacks its kind or its weight")),
    };
    let response = match kind(last) {
        [0] => Response::Continuous(values(last).to_vec()),
        [1] => Response::Binary(bins(last).iter().map(|&class| class != 0).collect()),
        _ => return Err(Malformed::new("the response is of an unknown kind")),
    };
    Ok(Dataset::new((0..last).map(column).collect::<Result<_, _>>()?, response)?)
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
    fn no_damaged_byte_causes_a_panic() {
        let sound = encode_data(&data(1.0, 2.0)).unwrap();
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
