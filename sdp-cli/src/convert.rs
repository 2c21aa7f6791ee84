//! `convert`.

use std::io::{self, Write};

use flate2::Compression;
use flate2::write::GzEncoder;
use sdp_model::internal::methods::*;
use sdp_model::{Error, Result};

use crate::arguments::{Convert, Target};
use crate::files::{OutputFile, read_problem};

pub fn convert(Convert { file, out, to, orthonormal }: Convert) -> Result<()> {
    let name = out.to_string_lossy().to_lowercase();
    let is_named = |ending: &str| name.trim_end_matches(".gz").ends_with(ending);
    let target = match to {
        None if is_named(".mat") => {
            return Err(Error::setting("SeDuMi files are only read: write a .cbf or a .dat-s file"));
        }
        None if is_named(".cbf") => Target::Cbf,
        to => to.unwrap_or(Target::Sdpa),
    };
    if orthonormal && target == Target::Cbf {
        return Err(Error::setting("--orthonormal writes only the SDPA format"));
    }
    let (out, problem) = (OutputFile::create(&out)?, read_problem(&file)?);
    let sdpa = (target == Target::Sdpa).then(|| problem.to_sdpa()).transpose()?;
    let sdpa =
        if orthonormal { sdpa.map(|file| file.orthonormal_to_the_original()).transpose()? } else { sdpa };
    let write = |out: &mut dyn Write| match &sdpa {
        Some(file) => file.write(out),
        None => problem.write_cbf(out),
    };
    for note in problem.notes() {
        writeln!(io::stderr(), "note: {note}").map_err(|error| Error::io("standard error", error))?;
    }
    out.fill(|out| {
        if !name.ends_with(".gz") {
            return write(out);
        }
        let mut packed = GzEncoder::new(out, Compression::default());
        write(&mut packed).and_then(|()| packed.try_finish())
    })
}
