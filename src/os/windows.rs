//! Windows. A job object holds a program together with its descendants.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File, TryLockError};
use std::io;
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::{AsHandle, AsRawHandle, FromRawHandle, OwnedHandle};
use std::os::windows::process::{CommandExt, ExitStatusExt};
use std::path::{Component, Path, PathBuf, Prefix};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::ptr::{null, null_mut};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use windows_sys::Win32::Foundation::{self as base, FILETIME, HANDLE};
use windows_sys::Win32::Storage::FileSystem as files;
use windows_sys::Win32::System::Diagnostics::ToolHelp as snapshots;
use windows_sys::Win32::System::IO::OVERLAPPED;
use windows_sys::Win32::System::{
    Console as console, JobObjects as jobs, ProcessStatus as status, SystemInformation as system,
    Threading as threads,
};

use super::types::{Death, Destination, Usage};

/// Most calls return 0 if they fail.
fn checked(result: i32) -> io::Result<()> {
    if result == 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

/// # Safety
///
/// The handle has just been returned by a call that opens one, so that nothing else owns it.
unsafe fn owned(handle: HANDLE) -> io::Result<OwnedHandle> {
    checked((!handle.is_null() && handle != base::INVALID_HANDLE_VALUE).into())?;
    // SAFETY: it is valid, and the caller promises the rest.
    Ok(unsafe { OwnedHandle::from_raw_handle(handle) })
}

const fn size<T>(_: &T) -> u32 {
    size_of::<T>() as u32
}

// Files

impl Destination {
    pub(crate) fn of(path: &Path) -> io::Result<Self> {
        const MOST_LINKS: usize = 63;
        // This also turns names such as `NUL` into `\\.\NUL`.
        let mut path = std::path::absolute(path)?;
        for _ in 0..MOST_LINKS {
            if let Some(Component::Prefix(prefix)) = path.components().next()
                && let Prefix::DeviceNS(device) = prefix.kind()
                && !device.as_encoded_bytes().ends_with(b":")
            {
                return Ok(if device.eq_ignore_ascii_case("pipe") {
                    Self::Pipe
                } else {
                    Self::Device
                });
            }
            match fs::read_link(&path) {
                Ok(target) => path = std::path::absolute(path.with_file_name(target))?,
                Err(_) if path.is_dir() => return Ok(Self::Device),
                Err(_) => return Ok(Self::File(path)),
            }
        }
        Err(io::Error::from_raw_os_error(base::ERROR_CANT_RESOLVE_FILENAME as i32))
    }

    /// A file that standard output goes to needs no care here: it cannot be replaced while it is open.
    pub(crate) fn for_writing(path: &Path) -> io::Result<Self> {
        Self::of(path)
    }

    /// Opens what cannot be replaced, to add to it.
    pub(crate) fn open_in_place(&self, path: &Path) -> io::Result<File> {
        File::options().write(true).open(path)
    }
}

/// Stands for a file that vanishes with this process unless it gets its name. Until then it has
/// another one, and is marked as deleted.
pub(crate) struct Unnamed(PathBuf);

fn mark_as_deleted(file: &File, is_deleted: bool) -> io::Result<()> {
    let mark = files::FILE_DISPOSITION_INFO { DeleteFile: is_deleted };
    // SAFETY: a system call that only reads the structure it is given.
    checked(unsafe {
        files::SetFileInformationByHandle(
            file.as_raw_handle(),
            files::FileDispositionInfo,
            (&raw const mark).cast(),
            size(&mark),
        )
    })
}

impl Unnamed {
    pub(crate) fn create(folder: &Path) -> Option<(File, Self)> {
        let open = |path: &Path| {
            let access = base::GENERIC_WRITE | files::DELETE;
            File::options().write(true).create_new(true).access_mode(access).open(path)
        };
        let (file, mut path) =
            tempfile::Builder::new().prefix(".wsp-").make_in(folder, open).ok()?.into_parts();
        mark_as_deleted(&file, true).ok()?;
        path.disable_cleanup(true);
        Some((file, Self(path.to_path_buf())))
    }

    /// May fail if the name is taken.
    pub(crate) fn name(&self, file: &File, name: &Path) -> io::Result<()> {
        mark_as_deleted(file, false)?;
        fs::rename(&self.0, name).inspect_err(|_| _ = mark_as_deleted(file, true))
    }
}

/// Makes temporary files or folders. They take the permissions of the folder that they are in.
pub(crate) fn temporary(_unix_mode: u32) -> tempfile::Builder<'static, 'static> {
    tempfile::Builder::new()
}

/// The environment variables that tell a program where to keep temporary files.
pub(crate) const TEMPORARY_FOLDER: &[&str] = &["TMP", "TEMP"];

/// Keeps out others who ask for the lock, and no reader. A locked byte cannot be read, so this
/// locks one far past the end.
pub(crate) fn try_lock(file: &File) -> Result<(), TryLockError> {
    let mut place = OVERLAPPED::default();
    place.Anonymous.Anonymous.OffsetHigh = 1 << 30;
    let how = files::LOCKFILE_EXCLUSIVE_LOCK | files::LOCKFILE_FAIL_IMMEDIATELY;
    // SAFETY: a system call that is done with the structure when it returns, as it does not wait.
    match checked(unsafe { files::LockFileEx(file.as_raw_handle(), how, 0, 1, 0, &raw mut place) })
    {
        Err(error) if error.raw_os_error() == Some(base::ERROR_LOCK_VIOLATION as i32) => {
            Err(TryLockError::WouldBlock)
        }
        result => result.map_err(TryLockError::Error),
    }
}

/// Whether a write failed because the reader of a pipe has gone.
pub(crate) fn is_broken_pipe(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::BrokenPipe
        || error.raw_os_error() == Some(base::ERROR_PIPE_NOT_CONNECTED as i32)
}

/// The path as every system reads it.
pub(crate) fn with_slashes(path: PathBuf) -> PathBuf {
    // After `\\?\`, a slash is no separator.
    let plain = path.to_str().filter(|text| !text.starts_with(r"\\?\"));
    plain.map(|text| text.replace('\\', "/").into()).unwrap_or(path)
}

// Other programs

/// Whether a script's `#!` line says what runs it.
pub(crate) const RUNS_SCRIPTS: bool = false;

/// A backslash is an ordinary character, and so is an apostrophe inside a word. `None` if a quote is
/// not closed.
pub(crate) fn split_command(command: &str) -> Option<Vec<String>> {
    let (mut words, mut word, mut quote) = (Vec::new(), None::<String>, None);
    for character in command.chars() {
        match quote {
            Some(closing) if character == closing => quote = None,
            None if character.is_whitespace() => words.extend(word.take()),
            None if character == '"' || character == '\'' && word.is_none() => {
                quote = Some(character);
                word.get_or_insert_default();
            }
            _ => word.get_or_insert_default().push(character),
        }
    }
    words.extend(word);
    quote.is_none().then_some(words)
}

/// The words as a line for the system's shell.
pub(crate) fn join_command(words: &[String]) -> String {
    let is_plain = |letter: char| letter.is_alphanumeric() || r"-_.:/\".contains(letter);
    let quoted = |word: &String| {
        if !word.is_empty() && word.chars().all(is_plain) {
            return word.clone();
        }
        // Backslashes count as escapes only where a quote follows.
        let piece =
            |text: &str| format!("\"{text}{}\"", &text[text.trim_end_matches('\\').len()..]);
        word.split('"').map(piece).collect()
    };
    words.iter().map(quoted).collect::<Vec<String>>().join(" ")
}

/// The extension and the text of a file that runs such a line.
pub(crate) fn script(line: &str) -> (&'static str, String) {
    ("cmd", format!("@{}\r\n", line.replace('%', "%%")))
}

pub(crate) fn find_program(program: &str) -> Option<PathBuf> {
    let folders: Vec<PathBuf> = match program.contains(['/', '\\', ':']) {
        true => vec![PathBuf::new()],
        false => std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).collect(),
    };
    let own_ending = Path::new(program).extension().map(|_| "");
    let names = own_ending.into_iter().chain([".exe", ".com", ".bat", ".cmd"]);
    let names = names.map(|ending| format!("{program}{ending}"));
    let found = folders
        .iter()
        .flat_map(|folder| names.clone().map(|name| folder.join(name)))
        .find(|path| path.is_file());
    std::path::absolute(found?).ok()
}

/// Unlike [`Command::new`], it finds a batch file that is named without its ending.
pub(crate) fn command(program: &OsStr) -> Command {
    Command::new(program.to_str().and_then(find_program).map_or(program.into(), OsString::from))
}

/// Why a file did not start, if it is of the wrong kind.
pub(crate) fn is_no_program(error: &io::Error) -> Option<&'static str> {
    let code = error.raw_os_error()? as u32;
    matches!(code, base::ERROR_BAD_EXE_FORMAT | base::ERROR_BAD_FORMAT | base::ERROR_EXE_MACHINE_TYPE_MISMATCH)
        .then_some("it is no program for this machine; put a script's interpreter before it, as in python solver.py")
}

pub(crate) fn death(status: ExitStatus) -> Option<Death> {
    // An exception that nothing handles becomes the exit code.
    let code = status.code().filter(|&code| code as u32 >> 28 == 0xC)?;
    Some(Death {
        cause: format!("exception {code:#X}"),
        is_timeout: false,
        may_lack_memory: code == base::STATUS_NO_MEMORY,
    })
}

/// Its processes end when its handle closes, so even if this process is killed.
struct Job(OwnedHandle);

/// The most memory that the members of one job have had.
static CHILDREN_PEAK: AtomicU64 = AtomicU64::new(0);

impl Job {
    /// Starts a program that is in a new job before it can start others, and that Ctrl-C does not
    /// reach. Also tells when it began to run.
    fn spawn(command: &mut Command) -> io::Result<(Self, Child, Instant)> {
        // SAFETY: a system call that opens a handle, and touches no memory of ours.
        let job = Self(unsafe { owned(jobs::CreateJobObjectW(null(), null())) }?);
        let mut limits = jobs::JOBOBJECT_EXTENDED_LIMIT_INFORMATION::default();
        // The second keeps a crash from waiting in a dialog box.
        limits.BasicLimitInformation.LimitFlags = jobs::JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
            | jobs::JOB_OBJECT_LIMIT_DIE_ON_UNHANDLED_EXCEPTION;
        // SAFETY: a system call that only reads the structure it is given.
        checked(unsafe {
            jobs::SetInformationJobObject(
                job.0.as_raw_handle(),
                jobs::JobObjectExtendedLimitInformation,
                (&raw const limits).cast(),
                size(&limits),
            )
        })?;
        let flags = threads::CREATE_SUSPENDED | threads::CREATE_NEW_PROCESS_GROUP;
        let mut child = command.creation_flags(flags).spawn()?;
        // SAFETY: a system call on two open handles.
        let joined =
            unsafe { jobs::AssignProcessToJobObject(job.0.as_raw_handle(), child.as_raw_handle()) };
        match checked(joined).and_then(|()| resume(&child)) {
            Ok(start) => Ok((job, child, start)),
            Err(error) => child.kill().and(Err(error)),
        }
    }

    /// `T` is the structure that goes with the class. It stays as it is if the call fails.
    fn query<T>(&self, class: jobs::JOBOBJECTINFOCLASS, mut answer: T) -> T {
        let (job, length) = (self.0.as_raw_handle(), size(&answer));
        // SAFETY: a system call that writes at most `length` bytes, of a structure of plain numbers.
        unsafe {
            jobs::QueryInformationJobObject(
                job,
                class,
                (&raw mut answer).cast(),
                length,
                null_mut(),
            )
        };
        answer
    }

    fn account(&self) -> jobs::JOBOBJECT_BASIC_ACCOUNTING_INFORMATION {
        self.query(jobs::JobObjectBasicAccountingInformation, Default::default())
    }

    /// That of all who have ever been in it.
    fn cpu(&self) -> Duration {
        let account = self.account();
        ticks((account.TotalUserTime + account.TotalKernelTime) as u64)
    }

    fn members(&self) -> impl Iterator<Item = OwnedHandle> {
        const MOST: usize = 1024;
        /// `JOBOBJECT_BASIC_PROCESS_ID_LIST`, with room.
        #[repr(C)]
        struct List {
            assigned: u32,
            listed: u32,
            ids: [usize; MOST],
        }
        let list = self.query(
            jobs::JobObjectBasicProcessIdList,
            List { assigned: 0, listed: 0, ids: [0; MOST] },
        );
        list.ids.into_iter().take(list.listed as usize).filter_map(|id| {
            // SAFETY: a system call that opens a handle. It fails if the process has ended.
            unsafe {
                owned(threads::OpenProcess(
                    threads::PROCESS_QUERY_LIMITED_INFORMATION,
                    0,
                    id as u32,
                ))
            }
            .ok()
        })
    }

    /// Waits for their end too, since a file that one of them has open cannot be removed.
    fn kill(&self) {
        const KILLED: u32 = 137;
        // SAFETY: a system call on an open handle.
        unsafe { jobs::TerminateJobObject(self.0.as_raw_handle(), KILLED) };
        for _ in (0..1000).take_while(|_| self.account().ActiveProcesses > 0) {
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}

/// Lets a suspended child run. The standard library does not hand out its thread.
fn resume(child: &Child) -> io::Result<Instant> {
    // SAFETY: a system call that opens a handle, and touches no memory of ours.
    let all =
        unsafe { owned(snapshots::CreateToolhelp32Snapshot(snapshots::TH32CS_SNAPTHREAD, 0)) }?;
    let mut entry = snapshots::THREADENTRY32::default();
    entry.dwSize = size(&entry);
    // SAFETY: a system call that only writes the structure it is given.
    checked(unsafe { snapshots::Thread32First(all.as_raw_handle(), &raw mut entry) })?;
    while entry.th32OwnerProcessID != child.id() {
        // SAFETY: as above.
        checked(unsafe { snapshots::Thread32Next(all.as_raw_handle(), &raw mut entry) })?;
    }
    // SAFETY: a system call that opens a handle.
    let thread = unsafe {
        owned(threads::OpenThread(threads::THREAD_SUSPEND_RESUME, 0, entry.th32ThreadID))
    }?;
    let start = Instant::now();
    // SAFETY: a system call on an open handle.
    checked((unsafe { threads::ResumeThread(thread.as_raw_handle()) } != u32::MAX).into())?;
    Ok(start)
}

fn ticks(count: u64) -> Duration {
    Duration::from_nanos(count.saturating_mul(100))
}

/// All zeroes if the system does not tell.
fn memory_of(process: HANDLE) -> status::PROCESS_MEMORY_COUNTERS {
    let mut counters = status::PROCESS_MEMORY_COUNTERS::default();
    let length = size(&counters);
    // SAFETY: a system call that only writes the structure it is given.
    unsafe { status::K32GetProcessMemoryInfo(process, &raw mut counters, length) };
    counters
}

fn cpu_of(process: HANDLE) -> Duration {
    let [mut created, mut ended, mut kernel, mut user] = [FILETIME::default(); 4];
    // SAFETY: a system call that only writes the four structures it is given.
    unsafe {
        threads::GetProcessTimes(
            process,
            &raw mut created,
            &raw mut ended,
            &raw mut kernel,
            &raw mut user,
        )
    };
    let count =
        |time: FILETIME| u64::from(time.dwHighDateTime) << 32 | u64::from(time.dwLowDateTime);
    ticks(count(kernel) + count(user))
}

/// Removes a path and ends the processes that it started, if this process ends before the janitor is
/// dropped. No code of ours outlives a kill, so a shell waits for the end of a pipe that we hold.
pub(crate) struct Janitor {
    /// `None` where there is no shell.
    shell: Option<Child>,
    running: Option<(Job, OwnedHandle)>,
    must_sweep: bool,
}

impl Janitor {
    pub(crate) fn start(path: &Path) -> Self {
        let start = || -> io::Result<Child> {
            let remove = if path.is_dir() { "rd /s /q" } else { "del /f /q" };
            // `!…!` is put in last, so that no character of the path means anything. It takes
            // several tries while the processes end.
            let script = format!(
                r#"set /p line=& for /l %i in (1,1,2000) do @if exist "!WSP_PATH!" {remove} "!WSP_PATH!""#
            );
            let root = std::env::var_os("SystemRoot").ok_or(io::ErrorKind::NotFound)?;
            let mut shell = Command::new(Path::new(&root).join(r"System32\cmd.exe"));
            shell.args(["/d", "/v:on", "/c"]).raw_arg(script);
            shell.env("WSP_PATH", std::path::absolute(path)?).current_dir(root);
            shell.creation_flags(threads::CREATE_NEW_PROCESS_GROUP);
            shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn()
        };
        Self { shell: start().ok(), running: None, must_sweep: false }
    }

    pub(crate) fn spawn(&mut self, command: &mut Command) -> io::Result<Child> {
        let (job, leader, _) = Job::spawn(command)?;
        self.running = Some((job, leader.as_handle().try_clone_to_owned()?));
        Ok(leader)
    }

    /// There is no signal to ask with, so what it has printed is all that it gives.
    pub(crate) fn ask_to_stop(&mut self) {
        self.kill();
    }

    /// Ends the program and its descendants.
    pub(crate) fn kill(&mut self) {
        if let Some((job, leader)) = self.running.take() {
            job.kill();
            CHILDREN_PEAK
                .fetch_max(memory_of(leader.as_raw_handle()).PeakWorkingSetSize as u64, Relaxed);
        }
    }

    /// Has it do its work even if it is dropped in order.
    pub(crate) fn sweep_when_dropped(&mut self) {
        self.must_sweep = true;
    }
}

impl Drop for Janitor {
    fn drop(&mut self) {
        if let Some(shell) = &mut self.shell {
            if !self.must_sweep {
                let _ = shell.kill();
            }
            // Waiting closes the pipe.
            let _ = shell.wait();
        }
    }
}

/// A child with all its descendants. They are killed if this process dies.
pub(crate) struct ProcessTree {
    job: Job,
    child: Child,
    start: Instant,
}

impl ProcessTree {
    pub(crate) fn start(command: &mut Command) -> io::Result<Self> {
        Job::spawn(command).map(|(job, child, start)| Self { job, child, start })
    }

    /// The resident bytes of those that are alive, and the CPU time so far.
    pub(crate) fn sample(&self) -> (u64, Duration) {
        let resident =
            |member: OwnedHandle| memory_of(member.as_raw_handle()).WorkingSetSize as u64;
        (self.job.members().map(resident).sum(), self.job.cpu())
    }

    pub(crate) fn kill(&self) {
        self.job.kill();
    }

    /// Waits for the child.
    pub(crate) fn wait(&self) -> io::Result<Usage> {
        let (child, mut code) = (self.child.as_raw_handle(), 0);
        // SAFETY: a system call on an open handle.
        let waited = unsafe { threads::WaitForSingleObject(child, threads::INFINITE) };
        let wall = self.start.elapsed();
        checked((waited == base::WAIT_OBJECT_0).into())?;
        // SAFETY: a system call that only writes the number it is given.
        checked(unsafe { threads::GetExitCodeProcess(child, &raw mut code) })?;
        Ok(Usage {
            status: ExitStatus::from_raw(code),
            wall,
            cpu: self.job.cpu().max(cpu_of(child)),
            peak_bytes: memory_of(child).PeakWorkingSetSize as u64,
        })
    }
}

// This process

/// The most memory that this program has had.
pub(crate) fn own_peak_bytes() -> Option<u64> {
    // SAFETY: a system call that returns a constant.
    let peak = memory_of(unsafe { threads::GetCurrentProcess() }).PeakWorkingSetSize;
    (peak > 0).then_some(peak as u64)
}

/// The most memory that one of the finished children has had.
pub(crate) fn children_peak_bytes() -> u64 {
    CHILDREN_PEAK.load(Relaxed)
}

/// From now on, Ctrl-C and Ctrl-Break only set the flag.
#[cfg(feature = "cli")]
pub(crate) fn note_stop_signals(flag: &Arc<AtomicBool>) -> io::Result<()> {
    static FLAG: OnceLock<Arc<AtomicBool>> = OnceLock::new();
    extern "system" fn note(event: u32) -> i32 {
        let is_ours = matches!(event, console::CTRL_C_EVENT | console::CTRL_BREAK_EVENT);
        FLAG.get().filter(|_| is_ours).map(|flag| flag.store(true, Relaxed)).is_some().into()
    }
    FLAG.get_or_init(|| flag.clone());
    // SAFETY: a system call that keeps a function, which is safe to run on any thread.
    checked(unsafe { console::SetConsoleCtrlHandler(Some(note), 1) })
}

/// There are no such signals.
#[cfg(feature = "cli")]
pub(crate) fn reset_signals() {}

/// Runs the whole program's work, with a stack of some MiB. The first thread has only one.
pub(crate) fn on_main_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().name("main".into()).stack_size(8 << 20);
        let worker = thread.spawn_scoped(scope, work).expect("a process can have a second thread");
        worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// Writes to standard error and to standard output, and exits. It takes no lock or memory.
pub(super) fn exit_at_once(complaint: &[&str], output: &str, code: u8) -> ! {
    let complaint = complaint.iter().map(|&text| (console::STD_ERROR_HANDLE, text));
    for (stream, text) in complaint.chain([(console::STD_OUTPUT_HANDLE, output)]) {
        let mut written = 0;
        // SAFETY: system calls that read only the text, and write only the count.
        unsafe {
            files::WriteFile(
                console::GetStdHandle(stream),
                text.as_ptr(),
                text.len() as u32,
                &raw mut written,
                null_mut(),
            )
        };
    }
    // SAFETY: a system call that does not return.
    unsafe { threads::ExitProcess(code.into()) }
}

// The machine

fn memory() -> Option<system::MEMORYSTATUSEX> {
    let mut memory = system::MEMORYSTATUSEX::default();
    memory.dwLength = size(&memory);
    // SAFETY: a system call that only writes the structure it is given.
    checked(unsafe { system::GlobalMemoryStatusEx(&raw mut memory) }).ok().map(|()| memory)
}

/// The bytes that this process can still allocate without paging.
pub(crate) fn available_memory() -> u64 {
    const WHERE_UNKNOWN: u64 = 8 << 30;
    memory().map_or(WHERE_UNKNOWN, |memory| {
        memory.ullAvailPhys.min(memory.ullAvailPageFile).min(memory.ullAvailVirtual)
    })
}

pub(super) fn total_memory() -> Option<u64> {
    memory().map(|memory| memory.ullTotalPhys)
}

pub(super) fn processor() -> Option<String> {
    std::env::var("PROCESSOR_IDENTIFIER").ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_command_keeps_its_backslashes() {
        let words = split_command(r#"C:\O'Neil\s.exe "C:\a b\" '\\host\c d' --out={out} """#);
        let expected = [r"C:\O'Neil\s.exe", r"C:\a b\", r"\\host\c d", "--out={out}", ""];
        assert_eq!(words.unwrap(), expected);
        assert_eq!(split_command(r#"solver "open"#), None);
    }

    #[test]
    fn a_line_for_the_shell_quotes_what_it_would_split() {
        let words = [r"a\b.txt", "", r#"f="C:\a b\" & c"#].map(String::from);
        assert_eq!(join_command(&words), r#"a\b.txt "" "f=""C:\a b\\"" & c""#);
    }
}
