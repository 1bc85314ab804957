//! Tells a field from other articles, and hands its content to the right decoder.

use super::{Field, Grid};
use crate::cursor::{Cursor, swap_words};
use crate::grib::{self, Message, Parameter, edition0};
use crate::packing::Values;
use crate::packing::ieee::{self, Floats};
use crate::spectral::{Order, Shape, Spectrum, Split, Subset, Truncation};
use crate::{Error, Real, Result, Window};

/// The length of an article whose message lies in a companion file.
const EXTERNAL_BYTES: usize = 40;

/// The NGRIB of a message by GRIBEX, ECMWF's former library for edition 1.
pub(super) const GRIBEX: i64 = 3;
/// The NGRIB under which one old GRIB library gave the exact coefficients a decimal scale too.
pub(super) const SCALED_EXACT: i64 = 101;

/// The words that open a field article.
#[derive(Clone, Copy, Debug, Default)]
pub struct Header {
    /// The packing, as stored.
    pub ngrib: i64,
    pub spectral: bool,
    /// The width asked of the writer; 32 or 64 if the field is not packed.
    pub bits: i64,
    /// Spectral fields up to NGRIB 3: the limit of the exact waves, and the power of the
    /// Laplacian, which GRIBEX counts in thousandths.
    pub kstron: Option<i64>,
    pub kpuila: Option<i64>,
    /// The start or the end of the message in the companion file.
    pub external: Option<i64>,
    range: Option<(f64, f64)>,
    /// In bytes.
    pub(super) length: usize,
}

impl Header {
    /// The bytes of an article that `parse` needs.
    pub const PROBE: u64 = 64;

    /// `None` unless the article is a field. Other articles have no header and may begin like
    /// one, so a field must also have a GRIB mark or the length of the grid.
    pub fn parse(start: &[u8], article_bytes: usize, grid: &Grid) -> Option<Self> {
        let mut words = Cursor::new("the field header", start);
        let (ngrib, spectral) = (words.i64().ok()?, words.i64().ok()?);
        if !matches!((ngrib, spectral), (-2..=4 | 100..240, 0 | 1)) {
            return None;
        }
        let mut header = Self { ngrib, spectral: spectral == 1, length: 16, ..Self::default() };
        if ngrib <= 0 {
            let count = header.unpacked_count(grid);
            // Past the truncation limit the length is unknown; reading will give the reason.
            let single = count.map_or(Some(false), |n| ieee::is_single(article_bytes - 16, n))?;
            header.bits = if single { 32 } else { 64 };
            return Some(header);
        }
        header.read_packing(&mut words).ok()?;
        header.length = words.position();
        if ngrib >= 100 && article_bytes == EXTERNAL_BYTES {
            header.external = Some(words.i64().ok()?);
            return Some(header);
        }
        // Under GRIBEX, a header of another length is a form that we do not know, not damage.
        let last = if ngrib == GRIBEX { start.len() } else { header.length };
        let mut places = (header.length..=last).step_by(8);
        places.any(|place| grib::find(&start[place..]).is_some()).then_some(header)
    }

    fn read_packing(&mut self, words: &mut Cursor<'_>) -> Result<()> {
        self.bits = words.i64()?;
        if self.spectral && self.ngrib <= GRIBEX {
            (self.kstron, self.kpuila) = (Some(words.i64()?), Some(words.i64()?));
        }
        match self.ngrib {
            2 => self.range = Some((words.f64()?, words.f64()?)),
            // The width of the rim that a coupling file keeps; the bitmap says the same.
            4 => words.skip(8)?,
            _ => {}
        }
        Ok(())
    }

    /// Fails with `Error::Unsupported` if the start of the article shows a packing that is.
    pub fn survey(&self, start: &[u8], grid: &Grid) -> Result<()> {
        if self.ngrib < GRIBEX || self.external.is_some() {
            return Ok(());
        }
        let content = &start[self.length..];
        let is_edition_1 = matches!(grib::edition_of(content), Ok((1, _)));
        if self.ngrib == GRIBEX && !is_edition_1 {
            return Err(Error::Unsupported("NGRIB 3 that is not a GRIB1 message".into()));
        }
        if self.ngrib != GRIBEX && is_edition_1 && self.spectral {
            return Err(Error::Unsupported("a spectral field in GRIB1, but for GRIBEX's".into()));
        }
        let waves = match &grid.truncation {
            _ if !self.spectral => None,
            Some(truncation) => Some((truncation, self.ngrib == SCALED_EXACT)),
            None => return Ok(()),
        };
        let rows_alternate = grib::survey(content, waves)?;
        if rows_alternate && (self.spectral || grid.rows == 1) {
            return Err(Error::Unsupported("alternating rows of unequal length".into()));
        }
        Ok(())
    }

    pub(super) fn unpacked_order(&self) -> Order {
        if self.ngrib == -1 { Order::Model } else { Order::File }
    }

    fn unpacked_count(&self, grid: &Grid) -> Option<usize> {
        match self.spectral {
            true => Some(grid.truncation.as_ref()?.count(self.unpacked_order())),
            false => Some(grid.points()),
        }
    }
}

/// A field article with big-endian words. The offsets in its errors count from its start.
pub struct Article<'a> {
    pub header: Header,
    pub(super) grid: &'a Grid,
    pub(super) bytes: &'a [u8],
    unit_factor: f64,
}

impl<'a> Article<'a> {
    /// `unit_factor` is GRIB's value divided by FA's, for a message that does not carry it.
    pub fn parse(bytes: &'a [u8], grid: &'a Grid, unit_factor: f64) -> Result<Self> {
        let start = &bytes[..bytes.len().min(Header::PROBE as usize)];
        let cause = "not a field on this frame: its header, its length or its GRIB mark is wrong";
        let header = Header::parse(start, bytes.len(), grid).ok_or(Error::malformed(0, cause))?;
        let article = Self { header, grid, bytes, unit_factor };
        article.placed(header.survey(bytes, grid)).map(|()| article)
    }

    /// What the message says that it holds, if its unit factor depends on that.
    pub fn parameter(&self) -> Result<Option<Parameter>> {
        if self.header.ngrib < GRIBEX {
            return Ok(None);
        }
        self.placed(self.message()).map(Message::parameter)
    }

    /// Decodes `window` of a grid-point field into `out`.
    pub fn decode<T: Real>(&self, window: &Window, out: &mut [T]) -> Result<()> {
        let (field, flipped) = self.placed(self.field())?;
        field.decode(self.grid, flipped, window, out);
        Ok(())
    }

    /// The difference between neighbouring values that the packing of a grid-point field can
    /// hold. It is 0 for a field that is unpacked, spectral or constant.
    pub fn step(&self) -> Result<f64> {
        self.placed(match self.header.ngrib {
            _ if self.header.spectral => Ok(0.0),
            ..=0 => Ok(0.0),
            1 | 2 => self.legacy().map(|message| message.step()),
            _ => self.message().and_then(|message| match message {
                Message::Edition1(message) => message.step(),
                Message::Edition2(message) => message.step(),
            }),
        })
    }

    /// The field, and whether its last row is stored first.
    fn field(&self) -> Result<(Field<'a>, bool)> {
        let points = self.grid.points();
        let values = match self.header.ngrib {
            _ if self.header.spectral => return Err(Error::malformed(0, "the field is spectral")),
            ..=0 => self.unpacked(points)?,
            1 | 2 => self.legacy()?.values(points)?,
            _ => {
                let message = self.message()?;
                return Ok((message.field(points)?, self.is_flipped(&message)));
            }
        };
        Ok((Field { values, bitmap: None, alternate_rows: false }, false))
    }

    pub(super) fn is_flipped(&self, message: &Message<'_>) -> bool {
        match message {
            Message::Edition1(message) if self.header.ngrib == GRIBEX => message.is_lonlat(),
            _ => self.grid.flipped_in_grib,
        }
    }

    pub fn spectrum(&self) -> Result<Spectrum<'a>> {
        let truncation = self.truncation()?;
        self.placed(match self.header.ngrib {
            ..=0 => self.unpacked_spectrum(truncation),
            1 | 2 => self.split(truncation).and_then(|split| self.legacy()?.spectrum(split)),
            _ => self.grib_spectrum(truncation),
        })
    }

    pub(super) fn truncation(&self) -> Result<&'a Truncation> {
        let truncation = self.grid.truncation.as_ref().filter(|_| self.header.spectral);
        truncation.ok_or(Error::Invalid("the field is not spectral".into()))
    }

    fn unpacked_spectrum(&self, truncation: &'a Truncation) -> Result<Spectrum<'a>> {
        let order = self.header.unpacked_order();
        let split = Split { truncation, order, subset: Subset::Nothing, power: 0.0 };
        Ok(Spectrum { split, exact: Vec::new(), packed: self.unpacked(truncation.count(order))? })
    }

    fn grib_spectrum(&self, truncation: &'a Truncation) -> Result<Spectrum<'a>> {
        let message = match self.message()? {
            Message::Edition2(message) => {
                return message.spectrum(truncation, self.header.ngrib == SCALED_EXACT);
            }
            Message::Edition1(message) => message,
        };
        // GRIBEX's message is followed by the exact coefficients, as doubles in FA's units.
        let split = self.split(truncation)?;
        let (count, packed_count) = (split.exact_count(), split.packed_count());
        let packed = match truncation.shape {
            Shape::Triangle => message.harmonics(count, packed_count)?,
            Shape::Ellipse => message.field(packed_count)?.without_bitmap()?,
        };
        let tail = self.content().get(message.length().next_multiple_of(8)..).unwrap_or_default();
        Ok(Spectrum { split, exact: ieee::exact_coefficients(tail, count)?, packed })
    }

    /// How the coefficients are shared out, by the header of an article up to NGRIB 3.
    pub(super) fn split(&self, truncation: &'a Truncation) -> Result<Split<'a>> {
        let (order, unit) =
            if self.header.ngrib == GRIBEX { (Order::Model, 1000.0) } else { (Order::File, 1.0) };
        match (self.header.kstron, self.header.kpuila.map(|power| power as f64 / unit)) {
            (Some(limit @ 0..65536), Some(power @ -99.0..100.0)) => {
                Ok(Split { truncation, order, subset: Subset::Usual(limit as usize), power })
            }
            _ => Err(Error::malformed(0, "KSTRON or KPUILA is impossible")),
        }
    }

    fn content(&self) -> &'a [u8] {
        &self.bytes[self.header.length..]
    }

    pub(super) fn message(&self) -> Result<Message<'a>> {
        Message::parse(self.content(), self.unit_factor)
    }

    fn unpacked(&self, count: usize) -> Result<Values<'a>> {
        let floats = Floats::filling(self.content(), count);
        floats.map(Values::Ieee).ok_or(Error::malformed(0, "the length does not fit the frame"))
    }

    pub(super) fn legacy(&self) -> Result<edition0::Message<'a>> {
        edition0::Message::parse(
            self.content(),
            self.header.bits.clamp(0, 999) as u32,
            self.header.range,
        )
    }

    fn placed<T>(&self, result: Result<T>) -> Result<T> {
        result.map_err(|error| error.shifted(self.header.length as u64))
    }
}

/// The article that holds a plain GRIB `message`, as a little-endian model writes it.
pub fn inline_message(header: [i64; 3], message: &[u8]) -> Vec<u8> {
    after_header(header.into_iter().flat_map(i64::to_be_bytes).collect(), message)
}

pub(super) fn after_header(mut article: Vec<u8>, message: &[u8]) -> Vec<u8> {
    let start = article.len();
    article.extend_from_slice(message);
    article.resize(article.len().next_multiple_of(8), 0);
    swap_words(&mut article[start..]);
    article
}
