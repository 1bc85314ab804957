//! FA's legacy packing (NGRIB 1 and 2): simple packing in a GRIB edition 0 message.

use super::write::signed_16;
use super::{check_end, ibm, parse_head, wrong_count};
use crate::packing::octets::Octets;
use crate::packing::scale::{self, Fit, GribScale, Scale};
use crate::packing::simple::{self, Codes};
use crate::packing::{Values, ieee};
use crate::spectral::{Shape, Spectrum, Split, Subset};
use crate::{Error, Result};

const DATA_SECTION: usize = 28;
/// Where the codes start in the data section, unless it describes spherical harmonics.
const CODES: usize = 11;
/// Where a section of spherical harmonics lists its exact coefficients, before its codes.
const EXACT_HARMONICS: usize = 18;
const MAX_SECTION: usize = (1 << 24) - 1;

pub struct Message<'a> {
    stored: &'a [u8],
    section: Octets<'a>,
    scale: Scale,
    bits: u32,
    /// Whether the article gave the range, as NGRIB 2 does, rather than the message.
    has_range: bool,
}

impl<'a> Message<'a> {
    pub fn parse(stored: &'a [u8], bits: u32, range: Option<(f64, f64)>) -> Result<Self> {
        let octets = Octets::new(stored, false);
        if !stored.starts_with(b"GRIB") {
            return Err(octets.malformed("the GRIB mark is missing"));
        }
        let rest = octets.from(DATA_SECTION);
        let (short_length, own_scale) = parse_head("the data section", rest, |section| {
            let (length, _flags) = (section.count(3)?, section.u8()?);
            let step = 2f64.powi(section.signed(2)? as i32);
            let scale = Scale { offset: ibm::decode(section.array()?), step };
            if u32::from(section.u8()?) != bits {
                return Err(section.malformed("the article and its message differ on the width"));
            }
            Ok((length, scale))
        })?;
        // A section of 16 MiB or more overflows its length, but still ends at the mark.
        let lengths = (short_length..rest.length()).step_by(MAX_SECTION + 1);
        let length = lengths.rev().find(|&length| check_end(rest, length).is_ok());
        let length = length.unwrap_or(short_length);
        check_end(rest, length)?;
        let scale =
            range.map_or(own_scale, |(min, max)| Scale::spanning(min, max, bits)).checked(0)?;
        let section = rest.part("the data section", 0, length)?;
        Ok(Self { stored, section, scale, bits, has_range: range.is_some() })
    }

    pub fn product_section(&self) -> &'a [u8] {
        &self.stored[4..DATA_SECTION]
    }

    /// The message's own scale, which only NGRIB 1 uses.
    pub fn own_scale(&self) -> Option<GribScale> {
        let (reference, binary) = (self.scale.offset, self.scale.step.log2().round() as i32);
        (!self.has_range).then_some(GribScale { reference, binary, decimal: 0, bits: self.bits })
    }

    pub fn step(&self) -> f64 {
        self.scale.step
    }

    pub fn values(&self, count: usize) -> Result<Values<'a>> {
        self.values_at(CODES, count)
    }

    fn values_at(&self, start: usize, count: usize) -> Result<Values<'a>> {
        let data = self.section.from(start);
        let spare = data.length().checked_sub((count * self.bits as usize).div_ceil(8));
        if spare.is_none_or(|octets| octets > 8) {
            return Err(wrong_count(data, data.length() * 8 / self.bits.max(1) as usize, count));
        }
        Ok(Values::Simple(Codes::new(data, self.bits, count)?, self.scale))
    }

    /// The exact coefficients follow the message, except NGRIB 1's on the sphere.
    pub fn spectrum(&self, split: Split<'a>) -> Result<Spectrum<'a>> {
        let count = split.exact_count();
        let is_global = split.truncation.shape == Shape::Triangle;
        let codes = if is_global { EXACT_HARMONICS + 4 * count } else { CODES };
        let packed = self.values_at(codes, split.packed_count())?;
        if is_global && !self.has_range {
            let listed = self.section.part("the exact coefficients", EXACT_HARMONICS, 4 * count)?;
            let exact = listed.all().as_chunks().0.iter().copied().map(ibm::decode).collect();
            return Ok(Spectrum { split, exact, packed });
        }
        let end = (DATA_SECTION + self.section.length() + 4).next_multiple_of(8);
        let exact = ieee::exact_coefficients(self.stored.get(end..).unwrap_or_default(), count);
        let exact = exact.map_err(|error| error.shifted(end as u64))?;
        Ok(Spectrum { split, exact, packed })
    }
}

/// Appends what follows an article's header words: the range under NGRIB 2, a message padded to
/// whole words, and any exact coefficients. `former` is the scale of an NGRIB 1 message to imitate.
pub fn write(
    product: &[u8],
    values: &[f64],
    bits: u32,
    former: Option<GribScale>,
    spectral: Option<(Split<'_>, &[f64])>,
    out: &mut Vec<u8>,
) -> Result<()> {
    let mut section = vec![0; 4];
    let scale = if former.is_some() {
        let scale = Fit { bits, decimals: 0..=0, floor: ibm::floor, former }.scale(values)?;
        section.extend(signed_16(scale.binary).into_iter().chain(ibm::encode(scale.reference)));
        scale.linear(1.0)
    } else {
        let (min, max) = scale::range(values);
        if !(max - min).is_finite() {
            return Err(Error::Invalid(format!("the range from {min:e} to {max:e} is too wide")));
        }
        ieee::encode(&[min, max], out);
        section.resize(CODES - 1, 0);
        Scale::spanning(min, max, bits)
    };
    let codes = scale.codes(values, bits);
    section.push(bits as u8);
    if let Some((Split { truncation, subset: Subset::Usual(limit), power, .. }, exact)) = spectral
        && truncation.shape == Shape::Triangle
    {
        let codes_start = EXACT_HARMONICS + 4 * exact.len();
        section[3] = 0xc0;
        section.extend((codes_start as u16 + 1).to_be_bytes());
        section.extend(signed_16(power as i32));
        section.extend([limit as u8; 3]);
        if former.is_some() {
            section.extend(exact.iter().copied().flat_map(ibm::encode));
        }
        section.resize(codes_start, 0);
    }
    let used_bits = 8 * section.len() + codes.len() * bits as usize;
    section.extend(simple::encode(&codes, bits));
    let length = section.len().next_multiple_of(2);
    if length > MAX_SECTION {
        return Err(Error::Invalid("legacy packing holds at most 16 MiB a field".into()));
    }
    section.resize(length, 0);
    section[..3].copy_from_slice(&(length as u32).to_be_bytes()[1..]);
    section[3] |= (8 * length - used_bits) as u8;
    out.extend([b"GRIB".as_slice(), product, &section, b"7777"].concat());
    out.resize(out.len().next_multiple_of(8), 0);
    ieee::encode(spectral.map_or(&[], |(_, exact)| exact), out);
    Ok(())
}
