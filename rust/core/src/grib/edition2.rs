//! GRIB2: the sections, Météo-France's unit factor, and the choice of a packing by its template.

use super::{UNKNOWN_PARAMETER, check_end, parse_head, wrong_count};
use crate::cursor::Cursor;
use crate::fa::Field;
use crate::packing::Values;
use crate::packing::bitmap::Bitmap;
use crate::packing::ccsds::Ccsds;
use crate::packing::complex::Complex;
use crate::packing::octets::Octets;
use crate::packing::scale::GribScale;
use crate::packing::second_order::SecondOrder;
use crate::packing::simple::Codes;
use crate::spectral::{Order, Shape, Spectrum, Split, Subset, Truncation};
use crate::{Error, Result};

pub const SIMPLE: u16 = 0;
pub const COMPLEX: u16 = 2;
pub const COMPLEX_DIFFERENCED: u16 = 3;
pub const CCSDS: u16 = 42;
pub const SPHERICAL: u16 = 51;
pub const BI_FOURIER: u16 = 53;
pub const SECOND_ORDER: u16 = 50002;

pub const NO_BITMAP: u8 = 255;
const SECTION_HEAD: usize = 5;

pub struct Message<'a> {
    pub unit_factor: f64,
    count: usize,
    template: u16,
    scale: GribScale,
    /// Section 5 from octet 21 on.
    options: Octets<'a>,
    bitmap: Option<Octets<'a>>,
    /// Section 7, and the end mark after it.
    data: Octets<'a>,
}

impl<'a> Message<'a> {
    pub fn parse(octets: Octets<'a>, factor_by_name: f64) -> Result<Self> {
        let sections = split_sections(octets)?;
        let missing = |number| octets.malformed(format!("GRIB section {number} is missing"));
        let section = |number: usize| sections[number].ok_or_else(|| missing(number));
        let is_known = section(4)?.head(6).get(5) != Some(&UNKNOWN_PARAMETER);
        let unit_factor = match sections[2].map(local_unit_factor).transpose()?.flatten() {
            Some(factor) => factor,
            None if is_known => factor_by_name,
            None => 1.0,
        };
        let (count, template, scale) = parse_head("GRIB section 5", section(5)?, |section| {
            let (count, template) = (section.count(4)?, section.count(2)? as u16);
            let scale = GribScale {
                reference: section.f32()?.into(),
                binary: section.signed(2)? as i32,
                decimal: section.signed(2)? as i32,
                bits: section.u8()?.into(),
            };
            Ok((count, template, scale))
        })?;
        let bitmap = match parse_head("GRIB section 6", section(6)?, |section| section.u8())? {
            0 => Some(section(6)?.from(1)),
            NO_BITMAP => None,
            _ => return Err(Error::Unsupported("a GRIB bitmap that is defined elsewhere".into())),
        };
        let (options, data) = (section(5)?.from(15), section(7)?);
        let data = octets.part("GRIB section 7", data.offset() as usize, data.length() + 4)?;
        Ok(Self { unit_factor, count, template, scale, options, bitmap, data })
    }

    pub fn field(&self, points: usize) -> Result<Field<'a>> {
        let bitmap = self.bitmap.map(|bitmap| Bitmap::parse(bitmap, points)).transpose()?;
        let count = bitmap.as_ref().map_or(points, |bitmap| bitmap.rank(points));
        if count != self.count && count > 0 {
            return Err(wrong_count(self.options, self.count, count));
        }
        let (values, alternate_rows) = self.values(count)?;
        Ok(Field { values, bitmap, alternate_rows })
    }

    /// The values, and whether every other row runs backwards.
    fn values(&self, count: usize) -> Result<(Values<'a>, bool)> {
        let data = self.data.part("GRIB section 7", 0, self.data.length() - 4)?;
        let bits = self.scale.bits;
        if count == 0 || self.template == SIMPLE || (self.template == CCSDS && bits == 0) {
            let scale = self.scale.linear_or_constant(self.unit_factor);
            let scale = if count == 0 { scale } else { scale.checked(self.options.offset())? };
            return Ok((Values::Simple(Codes::new(data, bits, count)?, scale), false));
        }
        let mut alternate_rows = false;
        let codes = match self.template {
            COMPLEX | COMPLEX_DIFFERENCED => {
                let differenced = self.template == COMPLEX_DIFFERENCED;
                let packing = self.options(1, |c| Complex::parse(c, bits, differenced))?;
                packing.decode(&data.all(), count)
            }
            CCSDS => self.options(1, |c| ccsds_options(c, bits))?.decode(&data.all(), count),
            SECOND_ORDER if bits <= 32 => {
                let packing;
                (packing, alternate_rows) = self.options(0, second_order_options)?;
                packing.decode(&data.all(), count)
            }
            _ => return Err(self.unsupported()),
        };
        let codes = codes.map_err(|error| error.shifted(data.offset()))?;
        let scale = self.scale.linear(self.unit_factor).checked(self.options.offset())?;
        Ok((Values::Expanded(codes, scale), alternate_rows))
    }

    pub fn spectrum(&self, truncation: &'a Truncation) -> Result<Spectrum<'a>> {
        let (subset, power, precision) = match (self.template, truncation.shape) {
            (SPHERICAL, Shape::Triangle) => self.options(0, spherical_options)?,
            (BI_FOURIER, Shape::Ellipse) => self.options(0, bi_fourier_options)?,
            _ => return Err(self.unsupported()),
        };
        if self.count != truncation.count(Order::Model) {
            return Err(wrong_count(self.options, self.count, truncation.count(Order::Model)));
        }
        let split = Split { truncation, order: Order::Model, subset, power };
        let width = match precision {
            1 | 2 => 4 * usize::from(precision),
            _ => return Err(Error::Unsupported("exact coefficients of 128 bits".into())),
        };
        let listed =
            self.data.part("the exact coefficients", 0, width * split.exact_count())?.all();
        let mut cursor = Cursor::new("the exact coefficients", &listed);
        let mut real = || if width == 8 { cursor.f64() } else { cursor.f32().map(f64::from) };
        let exact = (0..split.exact_count()).map(|_| Ok(real()? / self.unit_factor));
        let exact = exact.collect::<Result<_>>()?;
        // ecCodes drops a last partial octet of spherical harmonics, and reads the end mark for it.
        let slack = usize::from(self.template == SPHERICAL);
        let data = self.data.part("GRIB section 7", 0, self.data.length() - 4 + slack)?;
        let codes = Codes::new(data.from(listed.len()), self.scale.bits, split.packed_count())?;
        let scale = self.scale.linear(self.unit_factor).checked(self.options.offset())?;
        Ok(Spectrum { split, exact, packed: Values::Simple(codes, scale) })
    }

    fn options<T>(
        &self,
        skip: usize,
        parse: impl FnOnce(&mut Cursor<'_>) -> Result<T>,
    ) -> Result<T> {
        parse_head("GRIB section 5", self.options.from(skip), parse)
    }

    fn unsupported(&self) -> Error {
        let (template, bits) = (self.template, self.scale.bits);
        Error::Unsupported(format!("GRIB2 template 5.{template} at {bits} bits, for such a field"))
    }
}

/// The content of each section, by its number.
fn split_sections(octets: Octets<'_>) -> Result<[Option<Octets<'_>>; 8]> {
    let (mut sections, mut next, mut last) = ([None; 8], 16, 0);
    while last < 7 {
        let rest = octets.from(next);
        let (length, number) =
            parse_head("a GRIB section", rest, |c| Ok((c.count(4)?, c.count(1)?)))?;
        if length < SECTION_HEAD || !(last + 1..8).contains(&number) {
            return Err(rest.malformed("the GRIB sections are out of order"));
        }
        sections[number] = Some(octets.part("a GRIB section", next, length)?.from(SECTION_HEAD));
        (next, last) = (next + length, number);
    }
    check_end(octets, next).map(|()| sections)
}

/// FMULTM times ten to the FMULTE, from local definitions 1 and 2.
fn local_unit_factor(local: Octets<'_>) -> Result<Option<f64>> {
    parse_head("GRIB section 2", local, |section| {
        if local.length() < 58 || !matches!(section.count(2)?, 1 | 2) {
            return Ok(None);
        }
        section.skip(40)?;
        let (mantissa, exponent) = (section.signed(8)?, section.signed(8)?.clamp(-999, 999));
        let factor = mantissa as f64 * 10f64.powi(exponent as i32);
        if factor.is_normal() {
            Ok(Some(factor))
        } else {
            Err(section.malformed("the unit factor is impossible"))
        }
    })
}

fn ccsds_options(section: &mut Cursor<'_>, bits: u32) -> Result<Ccsds> {
    let (flags, block_size, interval_blocks) =
        (section.u8()?, section.count(1)?, section.count(2)?);
    Ok(Ccsds { bits, flags, block_size, interval_blocks })
}

fn second_order_options(section: &mut Cursor<'_>) -> Result<(SecondOrder, bool)> {
    let (reference_width, groups) = (section.u8()?.into(), section.count(4)?);
    section.skip(4)?;
    let (width_width, length_width) = (section.u8()?.into(), section.u8()?.into());
    let (alternate_rows, order) = (section.u8()? & 0x80 != 0, section.count(1)?);
    let mut packing = SecondOrder {
        groups,
        reference_width,
        width_width,
        length_width,
        ..SecondOrder::default()
    };
    packing.read_start(section, order)?;
    Ok((packing, alternate_rows))
}

/// The count of exact values in these two templates is skipped: ecCodes writes a wrong one.
fn spherical_options(section: &mut Cursor<'_>) -> Result<(Subset, f64, u8)> {
    let (power, limit) = (section.signed(4)? as f64 / 1e6, section.count(2)?);
    section.skip(8)?;
    Ok((Subset::Usual(limit), power, section.u8()?))
}

fn bi_fourier_options(section: &mut Cursor<'_>) -> Result<(Subset, f64, u8)> {
    let (outline, axes, power) =
        (section.u8()?, section.u8()? == 1, section.signed(4)? as f64 / 1e6);
    if !matches!(outline, 77 | 88 | 99) {
        return Err(section.malformed("the exact coefficients have an unknown outline"));
    }
    let (max_n, max_m) = (section.count(2)?, section.count(2)?);
    section.skip(4)?;
    Ok((Subset::Plane { outline, max_m, max_n, axes }, power, section.u8()?))
}
