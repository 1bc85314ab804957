//! GRIB2: the sections, Météo-France's unit factor, and the values by their packing.

use super::method::{Coding, Method, OPTIONS, Waves};
use super::write::{self, Packed, Template};
use super::{Parameter, check_end, parse_head, wrong_count};
use crate::fa::Field;
use crate::packing::Values;
use crate::packing::bitmap::Bitmap;
use crate::packing::ccsds::Intervals;
use crate::packing::ieee::{Listed, Precision};
use crate::packing::octets::Octets;
use crate::packing::scale::Fit;
use crate::packing::simple::Codes;
use crate::spectral::{Order, Shape, Spectrum, Split, Truncation};
use crate::{Error, Result};

pub const NO_BITMAP: u8 = 255;
const SECTION_HEAD: usize = 5;
/// Where Météo-France's local section repeats the article's NGRIB.
const LOCAL_NGRIB: usize = 18;

pub struct Message<'a> {
    /// `None` if the message carries its unit factor.
    pub parameter: Option<Parameter>,
    unit_factor: f64,
    /// All that comes before section 5.
    description: Octets<'a>,
    /// Section 2, if it is Météo-France's.
    local: Option<Octets<'a>>,
    count: usize,
    representation: Octets<'a>,
    bitmap: Option<Octets<'a>>,
    /// Section 7, and the end mark after it.
    data: Octets<'a>,
}

impl<'a> Message<'a> {
    pub fn parse(octets: Octets<'a>, unit_factor: f64) -> Result<Self> {
        let sections = split_sections(octets, 7)?;
        let section = |number| required(&sections, number, octets);
        let octet = |section: Octets<'_>, place| {
            parse_head("a GRIB section", section.from(place), |c| c.u8())
        };
        let parameter = Parameter::Edition2 {
            discipline: octet(octets, 6)?,
            category: octet(section(4)?, 4)?,
            number: octet(section(4)?, 5)?,
            tables_version: octet(section(1)?, 4)?,
        };
        let own_factor = sections[2].map(local_unit_factor).transpose()?.flatten();
        let (representation, data) = (section(5)?, section(7)?);
        check_end(octets, data.offset() as usize + data.length())?;
        let described = representation.offset() as usize - SECTION_HEAD;
        Ok(Self {
            parameter: own_factor.is_none().then_some(parameter),
            unit_factor: own_factor.unwrap_or(unit_factor),
            description: octets.part("the GRIB message", 0, described)?,
            local: own_factor.and(sections[2]),
            count: parse_head("GRIB section 5", representation, |section| section.count(4))?,
            representation,
            bitmap: has_bitmap(section(6)?)?.then_some(section(6)?.from(1)),
            data: octets.part("GRIB section 7", data.offset() as usize, data.length() + 4)?,
        })
    }

    pub fn field(&self, points: usize) -> Result<Field<'a>> {
        let method = Method::parse(self.representation)?;
        let bitmap = self.bitmap.map(|bitmap| Bitmap::parse(bitmap, points)).transpose()?;
        let count = bitmap.as_ref().map_or(points, |bitmap| bitmap.rank(points));
        if count != self.count && count > 0 {
            return Err(wrong_count(self.representation, self.count, count));
        }
        let alternate_rows = method.rows_alternate();
        Ok(Field { values: self.values(method, count)?, bitmap, alternate_rows })
    }

    fn values(&self, method: Method, count: usize) -> Result<Values<'a>> {
        let data = self.data.part("GRIB section 7", 0, self.data.length() - 4)?;
        let listed = |precision| Listed::new(data, precision, count, self.unit_factor);
        let (scale, coding) = match method {
            _ if count == 0 => return listed(Precision::Double).map(Values::Listed),
            Method::Ieee(precision) => return listed(precision).map(Values::Listed),
            Method::Coded(scale, coding) => (scale, coding),
        };
        let place = self.representation.offset();
        let linear = scale.linear(self.unit_factor).checked(place);
        let placed = |error: Error| error.shifted(data.offset());
        let codes = match coding {
            Coding::Simple => {
                let linear = scale.linear_or_constant(self.unit_factor).checked(place)?;
                return Ok(Values::Simple(Codes::new(data, scale.bits, count)?, linear));
            }
            Coding::Complex(packing) => packing.decode(&data.all(), count),
            Coding::Ccsds(options) => {
                let intervals = Intervals::find(options, data.all(), count).map_err(placed)?;
                return Ok(Values::Ccsds(intervals, linear?));
            }
            Coding::SecondOrder { packing, .. } => packing.decode(&data.all(), count),
        };
        Ok(Values::Expanded(codes.map_err(placed)?, linear?))
    }

    /// Of a grid-point field; 0 if it has none.
    pub fn step(&self) -> Result<f64> {
        Ok(match Method::parse(self.representation)? {
            Method::Ieee(_) => 0.0,
            // Under the other packings, the width is only that of the groups' references.
            Method::Coded(scale, Coding::Simple) => scale.linear_or_constant(self.unit_factor).step,
            Method::Coded(scale, _) => scale.linear(self.unit_factor).step,
        })
    }

    pub fn spectrum(
        &self,
        truncation: &'a Truncation,
        decimal_on_exact: bool,
    ) -> Result<Spectrum<'a>> {
        let (waves, split) = self.waves(truncation)?;
        let unit = self.unit_factor * waves.exact_scale(truncation, decimal_on_exact)?;
        let mut exact = vec![0.0; split.exact_count()];
        Listed::new(self.data, waves.precision, exact.len(), unit)?.fill(0, &mut exact);
        // ecCodes drops a last partial octet of spherical harmonics, and reads the end mark for it.
        let slack = usize::from(truncation.shape == Shape::Triangle);
        let data = self.data.part("GRIB section 7", 0, self.data.length() - 4 + slack)?;
        let listed =
            data.part("the exact coefficients", 0, exact.len() * waves.precision.octets())?;
        let codes = Codes::new(data.from(listed.length()), waves.scale.bits, split.packed_count())?;
        let scale = waves.scale.linear(self.unit_factor).checked(self.representation.offset())?;
        Ok(Spectrum { split, exact, packed: Values::Simple(codes, scale) })
    }

    fn waves(&self, truncation: &'a Truncation) -> Result<(Waves, Split<'a>)> {
        let waves = Waves::parse(self.representation, truncation.shape)?;
        if self.count != truncation.count(Order::Model) {
            return Err(wrong_count(
                self.representation,
                self.count,
                truncation.count(Order::Model),
            ));
        }
        let Waves { subset, power, .. } = waves;
        Ok((waves, Split { truncation, order: Order::Model, subset, power }))
    }

    /// This message with other `values`, which are in FA's units. `template` and `bits` are those
    /// of the article: the message of a constant shows neither.
    pub fn with_values(&self, values: &[f64], template: Template, bits: u32) -> Result<Vec<u8>> {
        let (template, former, bits) = match Method::parse(self.representation)? {
            Method::Ieee(precision) => (Template::Ieee(precision), None, bits),
            Method::Coded(scale, Coding::Complex(_)) => (template, Some(scale), bits),
            Method::Coded(scale, _) => (template, Some(scale), bits.max(scale.bits)),
        };
        let is_too_wide = bits > template.widest();
        let template = if is_too_wide { Template::Ieee(Precision::Double) } else { template };
        let packed =
            write::pack(&self.in_grib_units(values), template, Fit { former, ..Fit::new(bits) })?;
        Ok(packed.after(self.description.all().into_owned()))
    }

    /// This message with other coefficients, which are in model order, under the label `ngrib`.
    pub fn with_coefficients(
        &self,
        truncation: &Truncation,
        reals: &[f64],
        bits: u32,
        ngrib: i64,
    ) -> Result<Vec<u8>> {
        let (waves, split) = self.waves(truncation)?;
        let options = self.representation.from(OPTIONS).all();
        let fit = Fit { former: Some(waves.scale), ..Fit::new(bits.max(waves.scale.bits).min(32)) };
        let packed = Packed::waves(
            self.in_grib_units(reals),
            split,
            waves.precision,
            fit,
            waves.template,
            &options,
        )?;
        let mut description = self.description.all().into_owned();
        if let Some(local) = self.local {
            description[local.offset() as usize + LOCAL_NGRIB..][..8]
                .copy_from_slice(&ngrib.to_be_bytes());
        }
        Ok(packed.after(description))
    }

    fn in_grib_units(&self, values: &[f64]) -> Vec<f64> {
        values.iter().map(|value| value * self.unit_factor).collect()
    }
}

/// See `grib::survey`.
pub fn survey(start: Octets<'_>, waves: Option<(&Truncation, bool)>) -> Result<bool> {
    let section = required(&split_sections(start, 5)?, 5, start)?;
    has_bitmap(start.from(section.offset() as usize + section.length() + SECTION_HEAD))?;
    let Some((truncation, decimal_on_exact)) = waves else {
        return Method::parse(section).map(|method| method.rows_alternate());
    };
    Waves::parse(section, truncation.shape)?
        .exact_scale(truncation, decimal_on_exact)
        .map(|_| false)
}

fn has_bitmap(section: Octets<'_>) -> Result<bool> {
    match parse_head("GRIB section 6", section, |section| section.u8())? {
        0 => Ok(true),
        NO_BITMAP => Ok(false),
        _ => Err(Error::Unsupported("a GRIB bitmap that is defined elsewhere".into())),
    }
}

type Sections<'a> = [Option<Octets<'a>>; 8];

/// The content of each section, by its number, as far as section `up_to`.
fn split_sections(octets: Octets<'_>, up_to: usize) -> Result<Sections<'_>> {
    let (mut sections, mut next, mut last) = ([None; 8], 16, 0);
    while last < up_to {
        let rest = octets.from(next);
        let (length, number) =
            parse_head("a GRIB section", rest, |c| Ok((c.count(4)?, c.count(1)?)))?;
        if length < SECTION_HEAD || !(last + 1..8).contains(&number) {
            return Err(rest.malformed("the GRIB sections are out of order"));
        }
        sections[number] = Some(octets.part("a GRIB section", next, length)?.from(SECTION_HEAD));
        (next, last) = (next + length, number);
    }
    Ok(sections)
}

fn required<'a>(sections: &Sections<'a>, number: usize, message: Octets<'_>) -> Result<Octets<'a>> {
    sections[number].ok_or_else(|| message.malformed(format!("GRIB section {number} is missing")))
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
