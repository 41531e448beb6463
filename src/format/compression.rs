//! gzip, xz and bzip2: told by content when read, and by name when written.

use std::io::{self, Read, Write};
use std::path::Path;

use bzip2::{bufread::MultiBzDecoder, write::BzEncoder};
use flate2::{bufread::MultiGzDecoder, write::GzEncoder};
use lzma_rust2::{XzOptions, XzReader, XzWriter};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Compression {
    Gzip,
    Xz,
    Bzip2,
}

/// The most that a compressed file may unpack to. A few kilobytes can stand for any amount.
pub(super) const MOST_UNPACKED: u64 = 2 << 30;

impl Compression {
    pub(crate) fn of_content(start: &[u8]) -> Option<Self> {
        match start {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..]
            | [b'B', b'Z', b'h', _, 0x17, ..] => Some(Self::Bzip2),
            _ => None,
        }
    }

    pub(crate) fn of_name(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "gz" => Some(Self::Gzip),
            "xz" => Some(Self::Xz),
            "bz2" => Some(Self::Bzip2),
            _ => None,
        }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Xz => "xz",
            Self::Bzip2 => "bzip2",
        }
    }

    /// Streams that follow each other are read as one.
    pub(crate) fn unpack<'a>(self, packed: impl io::BufRead + 'a) -> Box<dyn Read + 'a> {
        /// Four times what the strongest preset needs. A header can ask for gigabytes.
        const XZ_WINDOW_KIB: u32 = 256 << 10;
        match self {
            Self::Gzip => Box::new(MultiGzDecoder::new(packed)),
            Self::Xz => Box::new(XzReader::new_mem_limit(packed, true, XZ_WINDOW_KIB)),
            Self::Bzip2 => Box::new(MultiBzDecoder::new(packed)),
        }
    }
}

/// The name of a kind of archive that is not read.
pub(super) fn other_archive(start: &[u8]) -> Option<&'static str> {
    match start {
        [b'P', b'K', 3, 4, ..] => Some("a zip archive or a spreadsheet's own file"),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => Some("an .xls workbook, or one with a password"),
        [0x28, 0xb5, 0x2f, 0xfd, ..] => Some("compressed with zstd"),
        [b'7', b'z', 0xbc, 0xaf, ..] => Some("a 7-Zip archive"),
        _ => start
            .get(257..262)
            .filter(|mark| mark == b"ustar" && start.contains(&0))
            .map(|_| "a tar archive"),
    }
}

/// A writer that may compress. What it wrote is whole only after [`finish`](Self::finish).
pub(crate) enum Packer<W: Write> {
    Plain(W),
    Gzip(GzEncoder<W>),
    Xz(Box<XzWriter<W>>),
    Bzip2(BzEncoder<W>),
}

impl<W: Write> Packer<W> {
    pub(crate) fn new(compression: Option<Compression>, out: W) -> io::Result<Self> {
        Ok(match compression {
            None => Self::Plain(out),
            Some(Compression::Gzip) => Self::Gzip(GzEncoder::new(out, Default::default())),
            // The higher presets take many times as long on formulas, for little.
            Some(Compression::Xz) => {
                Self::Xz(XzWriter::new(out, XzOptions::with_preset(2))?.into())
            }
            Some(Compression::Bzip2) => Self::Bzip2(BzEncoder::new(out, Default::default())),
        })
    }

    pub(crate) fn finish(self) -> io::Result<W> {
        match self {
            Self::Plain(out) => Ok(out),
            Self::Gzip(packer) => packer.finish(),
            Self::Xz(packer) => packer.finish(),
            Self::Bzip2(packer) => packer.finish(),
        }
    }

    fn writer(&mut self) -> &mut dyn Write {
        match self {
            Self::Plain(out) => out,
            Self::Gzip(packer) => packer,
            Self::Xz(packer) => packer,
            Self::Bzip2(packer) => packer,
        }
    }
}

impl<W: Write> Write for Packer<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer().flush()
    }
}
