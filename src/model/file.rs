//! The model file: a line that names the format, and then gzip of a line of JSON and the trees.
//!
//! The trees are each chain's `Forest::words`, as little-endian 32-bit integers. Gzip's checksum
//! catches damage.

use std::io::{BufRead, BufReader, Read, Write};

use anyhow::{Context, Result};
use bartsel_sampler::Forest;
use flate2::Compression;
use flate2::bufread::GzDecoder;
use flate2::write::GzEncoder;
use serde::{Deserialize, Serialize};

use super::{Input, Model};
use crate::Error;
use crate::error::{may_pass, refusal, refuse};
use crate::family::{Kind, ResponseInfo, Transform};
use crate::input::limits::{MAX_BYTES, check_size};
use crate::options::Dialect;

const MAGIC: &str = "bartsel model ";
/// Format 2 adds transforms, other families, and classes of subjects. Format 3 adds free baselines, exposures, means of
/// subjects, and what each column means. Format 4 adds lines under the trees. A model is saved in the first that can hold it.
const FORMATS: [&str; 4] = ["1", "2", "3", "4"];
const MAX_HEADER_BYTES: u64 = 512 << 20;

#[derive(Serialize, Deserialize)]
struct Header {
    response: ResponseInfo,
    #[serde(default, skip_serializing_if = "Transform::is_none")]
    transform: Transform,
    predictors: Vec<Input>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    missing: Vec<String>,
    chains: Vec<Chain>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    baselines: Vec<f32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    averaged_within: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct Chain {
    trees: u32,
    offset: f64,
    unit: f64,
    sigmas: Vec<f64>,
    words: u32,
}

impl Model {
    /// The contents of its file.
    pub fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        let mut bytes = Vec::new();
        self.write(&mut bytes).map(|()| bytes).map_err(|error| Error::of(error, Dialect::CommandLine))
    }

    /// Reads a model's file. Messages call it `name`.
    pub fn read(name: &str, file: impl Read) -> Result<Self, Error> {
        let model =
            Self::decode(file).context(name.to_owned()).map_err(|error| Error::of(error, Dialect::CommandLine))?;
        Ok(Self { name: name.into(), ..model })
    }

    fn format(&self) -> u32 {
        match &self.response.kind {
            _ if self.forests.iter().any(Forest::has_lines) => 4,
            _ if self.keeps_meanings || self.family().exposure().is_some() => 3,
            Kind::Continuous if self.transform.is_none() => 1,
            Kind::Binary(_) if self.forests.iter().flat_map(Forest::sigmas).all(|&sigma| sigma == 1.0) => 1,
            _ => 2,
        }
    }

    fn write(&self, mut file: impl Write) -> Result<()> {
        check_size(self.forests.iter().map(|forest| 4 * forest.words().len() as u64).sum(), MAX_BYTES)
            .map_err(|_| refusal!("the model is too large to save; keep fewer draws or chains"))?;
        let chain = |forest: &Forest| Chain {
            trees: forest.trees(),
            offset: forest.offset(),
            unit: forest.unit(),
            sigmas: forest.sigmas().to_vec(),
            words: forest.words().len() as u32,
        };
        let (response, predictors, missing) = (self.response.clone(), self.predictors.clone(), self.missing.clone());
        let (transform, chains) = (self.transform.clone(), self.forests.iter().map(chain).collect());
        let (baselines, averaged_within) = (self.baselines.clone(), self.averaged_within.clone());
        let header = Header { response, transform, predictors, missing, chains, baselines, averaged_within };
        writeln!(file, "{MAGIC}{}", self.format())?;
        let mut packed = GzEncoder::new(file, Compression::new(2));
        packed.write_all((serde_json::to_string(&header)? + "\n").as_bytes())?;
        for words in self.forests.iter().flat_map(|forest| forest.words().chunks(1 << 16)) {
            packed.write_all(words.iter().map(|word| word.to_le_bytes()).collect::<Vec<_>>().as_flattened())?;
        }
        packed.finish()?;
        Ok(())
    }

    pub(super) fn decode(file: impl Read) -> Result<Self> {
        let (mut file, mut first_line) = (BufReader::new(file), Vec::new());
        if let Err(error) = file.by_ref().take(64).read_until(b'\n', &mut first_line) {
            return Err(if error.kind() == std::io::ErrorKind::IsADirectory {
                refusal!("this is a folder; name a file in it")
            } else {
                error.into()
            });
        }
        let keeps_meanings = match first_line.trim_ascii_end().strip_prefix(MAGIC.as_bytes()) {
            Some(format) if FORMATS.iter().any(|known| format == known.as_bytes()) => format >= b"3".as_slice(),
            Some(_) => refuse!("a later release of bartsel saved this model; upgrade to use it"),
            None => refuse!("this is not a bartsel model; save one from a fit"),
        };
        match Self::unpack(BufReader::new(GzDecoder::new(file)), keeps_meanings) {
            Err(error) if !may_pass(&error) => {
                refuse!("this model is damaged or truncated ({error}); copy or save it again")
            }
            unpacked => unpacked,
        }
    }

    fn unpack(mut contents: impl BufRead, keeps_meanings: bool) -> Result<Self> {
        let mut line = Vec::new();
        contents.by_ref().take(MAX_HEADER_BYTES).read_until(b'\n', &mut line)?;
        let Header { response, transform, predictors, missing, chains, baselines, averaged_within } =
            serde_json::from_slice(&line)?;
        anyhow::ensure!(!predictors.is_empty() && !chains.is_empty(), "it has no predictors, or no chains");
        let family = response.family(&transform, &baselines);
        anyhow::ensure!(
            family.is_sound() && chains.len() % family.parts() == 0,
            "its response does not suit its trees"
        );
        check_size(chains.iter().map(|chain| 4 * u64::from(chain.words)).sum(), MAX_BYTES)?;

        let mut forests = Vec::new();
        for Chain { trees, offset, unit, sigmas, words } in chains {
            // Memory follows the bytes that are there, and not the count that the header claims.
            let mut bytes = Vec::new();
            contents.by_ref().take(4 * u64::from(words)).read_to_end(&mut bytes)?;
            let words = bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect();
            forests.push(Forest::from_parts(trees, offset, unit, sigmas, words)?);
        }
        let draws = |part: &[Forest]| part.iter().map(|forest| forest.sigmas().len()).sum::<usize>();
        let parts: Vec<usize> = forests.chunks(forests.len() / family.parts()).map(draws).collect();
        anyhow::ensure!(parts.iter().all(|&count| count == parts[0]), "its classes differ in their draws");
        // Reading to the end is what checks the checksum.
        anyhow::ensure!(contents.fill_buf()?.is_empty(), "it goes on after its last tree");
        Ok(Self {
            name: String::new(),
            response,
            transform,
            predictors,
            missing,
            forests,
            baselines,
            averaged_within,
            keeps_meanings,
        })
    }
}
