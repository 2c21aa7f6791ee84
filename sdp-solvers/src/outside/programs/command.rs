//! The text of `command=`: a program and its leading arguments.

/// The programs that start several MPI ranks.
const LAUNCHERS: [&str; 7] = ["mpirun", "mpiexec", "orterun", "srun", "aprun", "jsrun", "ibrun"];

/// Their options for the number of ranks.
const RANK_OPTIONS: [&str; 6] = ["-n", "-np", "--n", "--np", "--ntasks", "-c"];

pub(crate) struct CommandLine(Vec<String>);

impl CommandLine {
    /// Splits it as a shell does, but for the backslashes of Windows paths. `None` if there is no word, or an open quote.
    pub fn parse(text: &str) -> Option<Self> {
        // No argument can hold a NUL, so it can stand in for a backslash.
        let literal: Option<Vec<String>> = shlex::split(&text.replace('\\', "\0"))
            .map(|words| words.iter().map(|word| word.replace('\0', "\\")).collect());
        let words = literal
            .filter(|words| cfg!(windows) || holds_windows_path(words))
            .or_else(|| shlex::split(text))?;
        (!words.is_empty()).then_some(Self(words))
    }

    pub fn words(&self) -> &[String] {
        &self.0
    }

    /// The ranks of an MPI job share the `threads`, unless the user has `set` `OMP_NUM_THREADS` for each.
    pub fn threads_of_each_process(&self, threads: usize, set: Option<&str>) -> usize {
        let is_named = |word: &str, name: &str| {
            word.rsplit(['/', '\\']).next().is_some_and(|file| file.starts_with(name))
        };
        if !self.0.iter().any(|word| LAUNCHERS.iter().chain(&["sdpara"]).any(|name| is_named(word, name))) {
            return threads;
        }
        // Slurm's `-c` counts cores, and not ranks.
        let options = &RANK_OPTIONS
            [..RANK_OPTIONS.len() - usize::from(self.0.iter().any(|word| is_named(word, "srun")))];
        let words: Vec<&str> = self.0.iter().flat_map(|word| word.split('=')).collect();
        let ranks = words
            .windows(2)
            .find_map(|pair| pair[1].parse::<usize>().ok().filter(|_| options.contains(&pair[0])));
        let share = ranks.and_then(|ranks| threads.checked_div(ranks)).unwrap_or(1);
        set.and_then(|set| set.parse().ok()).unwrap_or(share).max(1)
    }
}

/// A backslash before a letter in the program's name, or after a drive's colon, marks a Windows path: no shell user writes those.
fn holds_windows_path(words: &[String]) -> bool {
    let has_folder =
        |word: &String| word.split('\\').skip(1).any(|part| part.starts_with(char::is_alphanumeric));
    let has_drive = |word: &String| matches!(word.as_bytes(), [b'A'..=b'Z' | b'a'..=b'z', b':', b'\\', ..]);
    words.first().is_some_and(has_folder) || words.iter().any(has_drive)
}

#[cfg(test)]
mod tests {
    use super::CommandLine;

    #[test]
    fn windows_paths_keep_their_backslashes() {
        let words = |text| CommandLine::parse(text).unwrap().0;
        assert_eq!(words(r"C:\Tools\csdp.exe -v"), [r"C:\Tools\csdp.exe", "-v"]);
        assert_eq!(words(r#""C:\Program Files\csdp.exe""#), [r"C:\Program Files\csdp.exe"]);
        assert_eq!(words(r"\\server\bin\sdpa"), [r"\\server\bin\sdpa"]);
        assert_eq!(words(r"mpiexec -n 2 D:\sdpara.exe")[3], r"D:\sdpara.exe");
        #[cfg(unix)]
        assert_eq!(words(r"/opt/my\ tools/csdp"), ["/opt/my tools/csdp"]);
    }

    #[test]
    fn ranks_share_the_threads() {
        let threads = |text, set| CommandLine::parse(text).unwrap().threads_of_each_process(16, set);
        assert_eq!(threads("/usr/bin/sdpa", Some("3")), 16);
        assert_eq!(threads("mpirun -np 4 sdpara", None), 4);
        assert_eq!(threads("mpirun -np 64 sdpara", None), 1);
        assert_eq!(threads("srun -c 2 --ntasks=2 sdpara", None), 8);
        assert_eq!(threads("srun sdpara", None), 1);
        assert_eq!(threads("mpirun -np 64 sdpara", Some("3")), 3);
    }
}
