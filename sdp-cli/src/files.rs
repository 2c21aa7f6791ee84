//! Input and output files. `-` names the standard stream.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use sdp_model::{Error, ProblemFile, Result};
use tempfile::NamedTempFile;

pub fn read_problem(path: &Path) -> Result<ProblemFile> {
    if path == Path::new("-") {
        ProblemFile::read(io::stdin().lock(), "standard input")
    } else {
        ProblemFile::open(path)
    }
}

pub fn print(text: &str) -> Result<()> {
    unless_closed(writeln!(io::stdout(), "{}", text.trim_end()), "standard output")
}

/// A reader that has gone away, as `head` does, is no error.
fn unless_closed(result: io::Result<()>, name: impl std::fmt::Display) -> Result<()> {
    result.or_else(|error| {
        if error.kind() == io::ErrorKind::BrokenPipe { Ok(()) } else { Err(Error::io(name, error)) }
    })
}

/// A file that is written whole or not at all.
pub struct OutputFile {
    path: PathBuf,
}

impl OutputFile {
    /// Fails now, before any long work, if the file can't be written.
    pub fn create(path: &Path) -> Result<Self> {
        // Symbolic links are resolved first, so that renaming the temporary file replaces their target and not the link.
        let file = Self { path: path.canonicalize().unwrap_or_else(|_| path.into()) };
        if file.path.is_dir() {
            return Err(Error::io(path.display(), io::ErrorKind::IsADirectory.into()));
        } else if !file.is_stream() {
            // The original error would name the temporary file.
            let cause = |kind: io::ErrorKind| match kind {
                io::ErrorKind::NotFound => io::Error::new(kind, "there is no such folder"),
                _ => kind.into(),
            };
            file.draft().map_err(|error| Error::io(path.display(), cause(error.kind())))?;
        }
        Ok(file)
    }

    pub fn fill(self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let result = if self.path == Path::new("-") {
            write(&mut io::stdout().lock())
        } else if self.is_stream() {
            File::create(&self.path).and_then(|mut device| write(&mut device))
        } else {
            self.draft().and_then(|mut draft| {
                write(draft.as_file_mut())?;
                draft.persist(&self.path).map(drop).map_err(|failure| failure.error)
            })
        };
        unless_closed(result, self.path.display())
    }

    /// Standard output, a device or a pipe, none of which can be replaced.
    fn is_stream(&self) -> bool {
        self.path == Path::new("-") || self.path.metadata().is_ok_and(|metadata| !metadata.is_file())
    }

    fn draft(&self) -> io::Result<NamedTempFile> {
        let folder =
            self.path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        // Made by `File`, so that it gets the permissions of any new file.
        tempfile::Builder::new().make_in(folder, |path| File::create_new(path))
    }
}
