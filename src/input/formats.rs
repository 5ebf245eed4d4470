//! Tells a file's format from its first bytes.

use anyhow::Result;

use super::records::decoded;
use super::source::{Source, head, unreadable};
use crate::error::refuse;

/// Enough to pass the comments that lead an ARFF file.
const TEXT_BYTES: usize = 256 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Format {
    Text,
    Parquet,
    Arrow,
    Workbook,
    Stata,
    Spss,
    Sas,
    SasTransport,
    Arff,
    Geo,
    Gct,
    Plink,
    Vcf,
    Bcf,
}

const AS_TABLE: &str = "save it as CSV, Parquet or xlsx";
const FROM_PGEN: &str = "convert it with plink2 --pfile NAME --export bcf vcf-dosage=DS";

/// The start of a file that is not read, what it is, and what to do.
const UNREAD: [(&[u8], &str, &str); 16] = [
    (b"\xD0\xCF\x11\xE0", "an old or encrypted Excel workbook", AS_TABLE),
    (b"FEA1\0", "version 1 of Feather", AS_TABLE),
    (b"BZh91AY", "compressed by bzip2", "unpack it with bunzip2"),
    (b"\xFD7zXZ", "compressed by xz", "unpack it with unxz"),
    (b"7z\xBC\xAF", "a 7-Zip archive", "unpack it"),
    (b"\x28\xB5\x2F\xFD", "compressed by Zstandard", "unpack it with unzstd"),
    (b"X\n\0", "an RDS file of R", "use the R package, or write.csv(readRDS(FILE), \"data.csv\")"),
    (b"RDX2\n", "an RData file of R", "use the R package, or load() it and write.csv() the table"),
    (b"RDX3\n", "an RData file of R", "use the R package, or load() it and write.csv() the table"),
    (b"\x89HDF\r\n", "an HDF5 file", "read it in Python, as with anndata or pandas.read_hdf, and pass the frame"),
    (b"\x6C\x1B\x00", "a PLINK .bed file with people in rows", "convert it with plink2 --bfile NAME --make-bed"),
    (b"##fileformat=PVAR", "a PLINK 2 .pvar file", FROM_PGEN),
    (b"\x93NUMPY", "a NumPy array", "pass numpy.load(FILE) to the Python package"),
    (b"MATLAB ", "a MATLAB file", "save the table with writetable"),
    (b"SQLite format 3\0", "a SQLite database", "export the table as CSV"),
    (
        b"%%MatrixMarket",
        "a Matrix Market file",
        "read it with scipy.io.mmread, and pass a dense array to the Python package",
    ),
];

fn unread(start: &[u8]) -> Option<(&'static str, &'static str)> {
    let has = |word: &[u8]| memchr::memmem::find(start, word).is_some();
    let starts = |words: &[&str]| words.iter().any(|word| start.starts_with(word.as_bytes()));
    match start {
        [0x6C, 0x1B, 2..=4 | 0x10 | 0x11 | 0x20 | 0x21, ..] => Some(("a PLINK 2 .pgen file", FROM_PGEN)),
        [_, _, _, 0, ..] if start.get(16..20) == Some(b"bgen") => Some((
            "a BGEN file",
            "convert it with plink2 --bgen FILE ref-first --sample FILE --export bcf vcf-dosage=DS",
        )),
        _ if has(b"SPSS PORT FILE") => {
            Some(("an SPSS portable file", "save it as .sav, as with readstat FILE data.sav"))
        }
        _ if starts(&["^DATABASE =", "^DATASET =", "^PLATFORM =", "^SAMPLE =", "^SERIES ="]) => {
            Some(("a GEO file in SOFT format", "download the series matrix of its GSE number instead"))
        }
        _ => UNREAD.iter().find(|entry| start.starts_with(entry.0)).map(|entry| (entry.1, entry.2)),
    }
}

impl Format {
    pub(super) fn of(source: &Source) -> Result<Self> {
        let start = source.stream().and_then(|stream| head(stream, 512)).map_err(unreadable)?;
        if let Some((name, remedy)) = unread(&start) {
            refuse!("this is {name}, which bartsel cannot read; {remedy}");
        }
        Ok(match &start[..] {
            [b'P', b'A', b'R', b'1', next, ..] if next.is_ascii_control() && *next != b'\t' => Self::Parquet,
            [b'A', b'R', b'R', b'O', b'W', b'1', 0, ..] | [0xFF, 0xFF, 0xFF, 0xFF, ..] => Self::Arrow,
            [b'P', b'K', 3, 4, ..] => Self::Workbook,
            [102..=115, 1 | 2, 1, 0, ..] => Self::Stata,
            [b'$', b'F', b'L', b'2' | b'3', b'@', ..] => Self::Spss,
            [0x6C, 0x1B, 0x01, ..] => Self::Plink,
            [b'B', b'C', b'F', 2, ..] => Self::Bcf,
            [0x80, 2..=5, ..] => {
                refuse!("this is a Python pickle, which bartsel cannot read; pass the frame to the Python package")
            }
            _ if start.starts_with(b"<stata_dta>") => Self::Stata,
            _ if start.get(12..16) == Some(b"\xC2\xEA\x81\x60") => Self::Sas,
            _ if start.starts_with(b"HEADER RECORD*******LIB") => Self::SasTransport,
            _ => Self::of_text(&head(decoded(source)?, TEXT_BYTES).map_err(unreadable)?),
        })
    }

    fn of_text(text: &[u8]) -> Self {
        let mut lines = text.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
        match lines.find(|line| !line.is_empty() && !line.starts_with(b"%")).unwrap_or_default() {
            line if line.get(..9).is_some_and(|word| word.eq_ignore_ascii_case(b"@relation")) => Self::Arff,
            line if line.starts_with(b"!Series_") || line.starts_with(b"!Sample_") => Self::Geo,
            line if line.starts_with(b"##fileformat=VCF") => Self::Vcf,
            b"#1.2" | b"#1.3" => Self::Gct,
            _ => Self::Text,
        }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Text => "text file",
            Self::Parquet => "Parquet file",
            Self::Arrow => "Arrow file",
            Self::Workbook => "xlsx file",
            Self::Stata => "Stata file",
            Self::Spss => "SPSS file",
            Self::Sas => "SAS data set",
            Self::SasTransport => "SAS transport file",
            Self::Arff => "ARFF file",
            Self::Geo => "GEO series matrix",
            Self::Plink => "PLINK set",
            Self::Gct => "GCT file",
            Self::Vcf => "VCF file",
            Self::Bcf => "BCF file",
        }
    }
}
