//! Properties of the model loader.

use std::io::{Read, Write};

use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use super::Model;
use crate::{Error, Format, Options, Table};

const FILE: &[u8] = include_bytes!("../../tests/frozen/model-1.bart");
const FIRST_LINE: usize = "bartsel model 1\n".len();

fn predictions(file: &[u8]) -> Result<String, Error> {
    let rows = include_str!("../../tests/frozen/data.csv").split_inclusive('\n').take(9).collect::<String>();
    let (model, options) = (Model::read("model", file)?, Options::default());
    Ok(model.predict(Table::read("rows", rows.as_bytes(), &options)?, &options)?.render(Format::Json))
}

#[test]
fn a_model_that_is_saved_again_predicts_the_same() {
    let saved = Model::decode(FILE).unwrap().to_bytes().unwrap();
    assert_eq!(Model::decode(&saved[..]).unwrap().forests, Model::decode(FILE).unwrap().forests);
    assert_eq!(predictions(&saved).unwrap(), predictions(FILE).unwrap());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_damaged_file_is_refused_or_predicts_the_same(place: Index, change in 1..=255_u8) {
        let mut damaged = FILE.to_vec();
        *place.get_mut(&mut damaged) ^= change;
        match predictions(&damaged) {
            Ok(found) => prop_assert_eq!(found, predictions(FILE).unwrap()),
            Err(error) => prop_assert!(error.is_refusal()),
        }
        prop_assert!(predictions(&FILE[..place.index(FILE.len())]).is_err_and(|error| error.is_refusal()));
    }

    #[test]
    fn any_contents_under_a_valid_checksum_predict_or_are_refused(changes in prop::collection::vec(any::<(Index, u8)>(), 1..3)) {
        let mut contents = Vec::new();
        GzDecoder::new(&FILE[FIRST_LINE..]).read_to_end(&mut contents).unwrap();
        changes.into_iter().for_each(|(place, byte)| *place.get_mut(&mut contents) = byte);
        let mut file = GzEncoder::new(FILE[..FIRST_LINE].to_vec(), flate2::Compression::none());
        file.write_all(&contents).unwrap();
        prop_assert!(predictions(&file.finish().unwrap()).err().is_none_or(|error| error.is_refusal()));
    }
}
