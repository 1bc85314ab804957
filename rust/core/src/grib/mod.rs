//! The GRIB messages inside FA articles. Only their values are read: the frame says the rest.

pub mod edition0;
mod edition1;
mod edition2;
pub mod write;

use crate::cursor::Cursor;
use crate::fa::Field;
use crate::packing::octets::Octets;
use crate::source::Source;
use crate::spectral::{Spectrum, Truncation};
use crate::{Error, Result};

/// GRIB's value divided by FA's, in editions 1 and 2, for a message that does not carry it.
#[derive(Clone, Copy)]
pub struct UnitFactors(pub f64, pub f64);

/// The parameter number of a field that the writer's tables lack, and so did not convert.
const UNKNOWN_PARAMETER: u8 = 255;

pub enum Message<'a> {
    Edition1(edition1::Message<'a>),
    Edition2(edition2::Message<'a>),
}

impl<'a> Message<'a> {
    /// A little-endian producer leaves every word of `stored` reversed; a big-endian one does not.
    pub fn parse(stored: &'a [u8], factors: UnitFactors) -> Result<Self> {
        let octets = find(stored).ok_or(Error::malformed(0, "the GRIB mark is missing"))?;
        match octets.head(8)[7] {
            1 => edition1::Message::parse(octets, factors.0).map(Self::Edition1),
            2 => edition2::Message::parse(octets, factors.1).map(Self::Edition2),
            other => Err(Error::malformed(0, format!("the message is of GRIB edition {other}"))),
        }
    }

    /// GRIB's value divided by FA's.
    pub fn unit_factor(&self) -> f64 {
        match self {
            Self::Edition1(message) => message.unit_factor,
            Self::Edition2(message) => message.unit_factor,
        }
    }

    pub fn field(&self, points: usize) -> Result<Field<'a>> {
        match self {
            Self::Edition1(message) => message.field(points),
            Self::Edition2(message) => message.field(points),
        }
    }

    pub fn spectrum(&self, truncation: &'a Truncation) -> Result<Spectrum<'a>> {
        match self {
            Self::Edition1(_) => Err(Error::Unsupported("a spectral field in GRIB1".into())),
            Self::Edition2(message) => message.spectrum(truncation),
        }
    }
}

/// The message that starts `stored`, in whichever order shows its mark.
pub fn find(stored: &[u8]) -> Option<Octets<'_>> {
    let mut orders = [true, false].into_iter().map(|swapped| Octets::new(stored, swapped));
    orders.find(|octets| octets.length() >= 8 && octets.head(4).as_ref() == b"GRIB")
}

/// Where each message of a plain GRIB file starts, and where the last whole one ends.
pub fn boundaries(source: &Source, max_messages: u64) -> Result<Vec<u64>> {
    let (mut boundaries, mut offset) = (vec![0], 0);
    while source.size() - offset >= 16 {
        let start = source.read("a GRIB message", offset, 16)?;
        let mut cursor = Cursor::new("a GRIB message", &start);
        let (mark, short_length, edition) = (cursor.take(4)?, cursor.unsigned(3)?, cursor.u8()?);
        let length = if edition == 1 { short_length } else { cursor.unsigned(8)? };
        if mark != b"GRIB" || !(16..=source.size() - offset).contains(&length) {
            break;
        }
        Error::check_limit("max_articles", boundaries.len() as u64, max_messages)?;
        offset += length;
        boundaries.push(offset);
    }
    Ok(boundaries)
}

/// IBM's single precision: a sign, a power of 16 and a 24-bit fraction.
fn ibm_float([first, a, b, c]: [u8; 4]) -> f64 {
    let magnitude =
        f64::from(u32::from_be_bytes([0, a, b, c])) * 16f64.powi(i32::from(first & 0x7f) - 70);
    if first & 0x80 == 0 { magnitude } else { -magnitude }
}

/// Runs `parse` on the start of `section`, and places its errors.
fn parse_head<T>(
    what: &'static str,
    section: Octets<'_>,
    parse: impl FnOnce(&mut Cursor<'_>) -> Result<T>,
) -> Result<T> {
    parse(&mut Cursor::new(what, &section.head(128))).map_err(|e| e.shifted(section.offset()))
}

fn check_end(octets: Octets<'_>, position: usize) -> Result<()> {
    let end = octets.part("the GRIB message", position, 4)?;
    if end.all().as_ref() == b"7777" {
        Ok(())
    } else {
        Err(end.malformed("the GRIB end mark is missing"))
    }
}

fn wrong_count(section: Octets<'_>, found: usize, expected: usize) -> Error {
    section.malformed(format!("the message has {found} values where {expected} are expected"))
}
