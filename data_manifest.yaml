# Every public file that a test, a benchmark or an example uses: 35 MB.
# Fetch and verify them, into data/:  unswath fetch data_manifest.yaml
#
# Sizes and hashes were measured on a copy of the repository at the commit in each address.
# The addresses follow GitHub's pattern for raw files, and have not been tried over the network.
# NASA's own archive needs an Earthdata login, so it is not listed: see docs/deploying.md.
format_version: 1

datasets:
  - name: f13_pass
    description: >-
      DMSP F13 SSM/I, all seven channels, 2 March 1997: one pass from West Africa to Greenland.
    origin: >-
      Colorado State University's SSM/I Fundamental Climate Data Record, V01R00, made for NOAA's
      Climate Data Record Program. From the sample data of https://github.com/nsidc/pmesdr
    licence: 'The file says: "No restrictions on access or use".'
    files:
      - name: CSU_SSMI_FCDR_V01R00_F13_D19970302_S1727_E1909_R10014.nc
        url: https://raw.githubusercontent.com/nsidc/pmesdr/ec5026a3246a17ab7305ce5d796eb909481ade64/sample_data/CSU_JD061_1997/CSU_SSMI_FCDR_V01R00_F13_D19970302_S1727_E1909_R10014.nc
        size_bytes: 1571856
        sha256: 44b259f6671e8465e04453845e51d4699537a41a645c2823ad389338c1e02678

  - name: mhs_orbit
    description: MetOp-B MHS Level 1C V05A, all five channels, one whole orbit of 1 February 2021.
    origin: >-
      NASA's Global Precipitation Measurement mission, from EUMETSAT's measurements. From the test
      data of https://github.com/SpatioTemporal/STAREMaster_py
    licence: &nasa >-
      The file states none. NASA's Earthdata policy puts data from its own missions under CC0
      unless they are marked otherwise.
    files:
      - name: 1C.METOPB.MHS.XCAL2016-V.20210201-S001415-E015536.043449.V05A.HDF5
        url: https://raw.githubusercontent.com/SpatioTemporal/STAREMaster_py/7591d47f0fd713cf334a1254feef25bdd1b448d7/tests/data/xcal/1C.METOPB.MHS.XCAL2016-V.20210201-S001415-E015536.043449.V05A.HDF5
        size_bytes: 4075837
        sha256: 44fea01da282434a51e121cd232e9c5134460dbc7582bd240d9d8dcbf088bcb0

  - name: tmi_sample
    description: TRMM TMI Level 1C V07A, 7 December 1997, beside the antimeridian at 32 S.
    origin: &origin >-
      NASA's Global Precipitation Measurement mission. Cut to 10 scans of 10 positions for the
      tests of GPM-API, https://github.com/ghiggi/gpm_api_test_data
    licence: &licence >-
      The repository is under GPL-3.0. NASA's Earthdata policy puts data from its own missions
      under CC0 unless they are marked otherwise.
    files:
      - name: 1C.TRMM.TMI.XCAL2021-V.19971207-S235717-E012836.000160.V07A.HDF5
        url: https://raw.githubusercontent.com/ghiggi/gpm_api_test_data/e7bf73f0fd2e0c7c428f3f2d76326815a9adf4d4/granules/cut/RS/V7/1C-TMI/1C.TRMM.TMI.XCAL2021-V.19971207-S235717-E012836.000160.V07A.HDF5
        size_bytes: 214096
        sha256: 035c788ba6e3c3d750426b3e4f819508006b2101b44e70310ceab09fa018e459

  - name: atms_sample
    description: NOAA-21 ATMS Level 1C V07A, 17 May 2023, beside the South Pole.
    origin: *origin
    licence: *licence
    files:
      - name: 1C.NOAA21.ATMS.XCAL2023-V.20230517-S225314-E003443.002677.V07A.HDF5
        url: https://raw.githubusercontent.com/ghiggi/gpm_api_test_data/e7bf73f0fd2e0c7c428f3f2d76326815a9adf4d4/granules/cut/RS/V7/1C-ATMS-NOAA21/1C.NOAA21.ATMS.XCAL2023-V.20230517-S225314-E003443.002677.V07A.HDF5
        size_bytes: 281688
        sha256: ba837d3b546ef6712961689454d7fdc163d3bab230160e81921db796fd81f7bc

  - name: gpm_samples
    description: Level 1C of SSM/I, SSMIS, AMSR2, GMI and MHS. They hold fills, but show the layout.
    origin: *origin
    licence: *licence
    files:
      - name: 1C.F13.SSMI.XCAL2018-V.19950503-S150953-E165152.000566.V06A.HDF5
        url: https://raw.githubusercontent.com/ghiggi/gpm_api_test_data/e7bf73f0fd2e0c7c428f3f2d76326815a9adf4d4/granules/cut/RS/V6/1C-SSMI-F13/1C.F13.SSMI.XCAL2018-V.19950503-S150953-E165152.000566.V06A.HDF5
        size_bytes: 137296
        sha256: 836821670a50f3e22c73d4ca7f23dbd2628d284dba1d2d44ba64fc5b2a293386
      - name: 1C.F13.SSMI.XCAL2018-V.19950503-S150953-E165152.000566.V07A.HDF5
        url: https://raw.githubusercontent.com/ghiggi/gpm_api_test_data/e7bf73f0fd2e0c7c428f3f2d76326815a9adf4d4/granules/cut/RS/V7/1C-SSMI-F13/1C.F13.SSMI.XCAL2018-V.19950503-S150953-E165152.000566.V07A.HDF5
        size_bytes: 143512
        sha256: ceaebfd07ed940f0f7c10f4496c9f55ee4691d9a1ac20d084f296dacd2f028b4
      - name: 1C.F17.SSMIS.XCAL2021-V.20080319-S101453-E115649.007076.V07A.HDF5
        url: https://raw.githubusercontent.com/ghiggi/gpm_api_test_data/e7bf73f0fd2e0c7c428f3f2d76326815a9adf4d4/granules/cut/RS/V7/1C-SSMIS-F17/1C.F17.SSMIS.XCAL2021-V.20080319-S101453-E115649.007076.V07A.HDF5
        size_bytes: 281808
        sha256: c5b63a2d573306d9ec901a49d57fc68d6dc4fd31de2104ea3a061c21587a7f03
      - name: 1C.GCOMW1.AMSR2.XCAL2016-V.20120702-S223117-E001009.000676.V07A.HDF5
        url: https://raw.githubusercontent.com/ghiggi/gpm_api_test_data/e7bf73f0fd2e0c7c428f3f2d76326815a9adf4d4/granules/cut/RS/V7/1C-AMSR2-GCOMW1/1C.GCOMW1.AMSR2.XCAL2016-V.20120702-S223117-E001009.000676.V07A.HDF5
        size_bytes: 417920
        sha256: e1f0972d14e51bf776f8061f6a8b2ee22e0c1c15f9d3cdf69ec932a34514edb7
      - name: 1C.GPM.GMI.XCAL2016-C.20140304-S175932-E193159.000079.V07A.HDF5
        url: https://raw.githubusercontent.com/ghiggi/gpm_api_test_data/e7bf73f0fd2e0c7c428f3f2d76326815a9adf4d4/granules/cut/RS/V7/1C-GMI/1C.GPM.GMI.XCAL2016-C.20140304-S175932-E193159.000079.V07A.HDF5
        size_bytes: 147760
        sha256: a86dee5fdae1bef06fb4506c7cad3d381e8dfb4b3fd3fd7fbe29938e7138bf15
      - name: 1C.METOPB.MHS.XCAL2016-V.20120925-S073057-E091202.000108.V07A.HDF5
        url: https://raw.githubusercontent.com/ghiggi/gpm_api_test_data/e7bf73f0fd2e0c7c428f3f2d76326815a9adf4d4/granules/cut/RS/V7/1C-MHS-METOPB/1C.METOPB.MHS.XCAL2016-V.20120925-S073057-E091202.000108.V07A.HDF5
        size_bytes: 75304
        sha256: 27ec91655cf1b116fcd0fbbc155f806151d4ce8d97c5a6a5c8ed89455d8e069f

  - name: mhs_noaa19_orbit
    description: NOAA-19 MHS Level 1C V05A, one whole orbit of 1 February 2021.
    origin: >-
      NASA's Global Precipitation Measurement mission, from NOAA's measurements. From the test data
      of https://github.com/SpatioTemporal/STAREMaster_py
    licence: *nasa
    files:
      - name: 1C.NOAA19.MHS.XCAL2016-V.20210201-S004212-E022411.061766.V05A.HDF5
        url: https://raw.githubusercontent.com/SpatioTemporal/STAREMaster_py/7591d47f0fd713cf334a1254feef25bdd1b448d7/tests/data/xcal/1C.NOAA19.MHS.XCAL2016-V.20210201-S004212-E022411.061766.V05A.HDF5
        size_bytes: 4101191
        sha256: 4a94925bff7329d4b472a9f0b2fe416349ce407e49a1bc8f0e70032fafce9399

  - name: ssmis_orbit
    description: >-
      One DMSP SSMIS orbit at 37 GHz V, as rows of longitude, latitude and temperature.
      benchmarks/reference/data.py turns it into NetCDF.
    origin: >-
      The test files of pyresample, by the Pytroll developers,
      https://github.com/pytroll/pyresample
    licence: The file states none. The repository is under LGPL-3.0.
    files:
      - name: ssmis_swath.npz
        url: https://raw.githubusercontent.com/pytroll/pyresample/2653b47e0b4b3fe8275f1a4e80ba200ec115c446/pyresample/test/test_files/ssmis_swath.npz
        size_bytes: 3603074
        sha256: 8f20735557b88e3f1735dfb103c755e58deca9cef09080c0abe0cacf25abeceb

  - name: smmr_pass
    description: Nimbus-7 SMMR, 25 December 1984, in NSIDC's GSX format.
    origin: &nsidc >-
      The National Snow and Ice Data Center, from JPL's records. From the sample data of
      https://github.com/nsidc/pmesdr
    licence: The file states none.
    files:
      - name: gsx_84.36031151.nc
        url: https://raw.githubusercontent.com/nsidc/pmesdr/25d5a209bc9786f7d28b4768d6b76bba4076e348/sample_data/SMMR/gsx_84.36031151.nc
        size_bytes: 4146982
        sha256: d518a00ba6f5c118af12fc7db13baf8ce77d997c33ee32bba09bf4d0602dde01

  - name: smmr_orbits
    description: >-
      Three more orbits of Nimbus-7 SMMR, from the last days of 1984. 36331193 has real stripes.
    origin: *nsidc
    licence: The files state none.
    files:
      - name: gsx_84.36231179.nc
        url: https://raw.githubusercontent.com/nsidc/pmesdr/25d5a209bc9786f7d28b4768d6b76bba4076e348/sample_data/SMMR/gsx_84.36231179.nc
        size_bytes: 3603142
        sha256: 15c3c75350371fd0068fcf039126aeda991c5b128193bb21e8f3ac5d5cba32ab
      - name: gsx_84.36331193.nc
        url: https://raw.githubusercontent.com/nsidc/pmesdr/25d5a209bc9786f7d28b4768d6b76bba4076e348/sample_data/SMMR/gsx_84.36331193.nc
        size_bytes: 3919942
        sha256: 2079d60dc6a9c6c8ceeb8ac842ede278672bdd2feab6bd454f3f754131a846cb
      - name: gsx_84.36631234.nc
        url: https://raw.githubusercontent.com/nsidc/pmesdr/25d5a209bc9786f7d28b4768d6b76bba4076e348/sample_data/SMMR/gsx_84.36631234.nc
        size_bytes: 4088902
        sha256: 18df7777c7477e8ebc49a487afbde6bb564f4452f5f848e51cc0db5854e75f24

  - name: gmi_hurricane
    description: >-
      GPM GMI over hurricane Patricia, 21 October 2015, as a MATLAB file.
      benchmarks/reference/data.py reads it.
    origin: >-
      NASA's Global Precipitation Measurement mission. From the data of
      https://github.com/cmrozoff/process_microwave
    licence: The file states none.
    files:
      - name: PATR_20151021_1633_GMI.mat
        url: https://raw.githubusercontent.com/cmrozoff/process_microwave/37cd88bc8030da9fbb841ea0c7a854a25a128cb3/polar_files/ep/PATR_20151021_1633_GMI.mat
        size_bytes: 3661396
        sha256: 49def380fac93cdbc04753108d9cd51a081613469d5b67bdc85024fbf0937526

  - name: atms_sdr
    description: Suomi NPP ATMS Sensor Data Record and its positions, 12 scans of 22 October 2018.
    origin: >-
      NOAA's Joint Polar Satellite System. From the data of
      https://github.com/wanglikun1973/ATMS_CrIS_footprint_computation
    licence: Neither the files nor the repository state one.
    files:
      - name: SATMS_npp_d20181022_t0022213_e0022529_b36187_c20181022014936019618_noac_ops.h5
        url: https://raw.githubusercontent.com/wanglikun1973/ATMS_CrIS_footprint_computation/9edf4d4d7c548e84dcac60d24c636c790116ce4b/data/SATMS_npp_d20181022_t0022213_e0022529_b36187_c20181022014936019618_noac_ops.h5
        size_bytes: 145512
        sha256: 5e7a6b6fdefeda5a0694fe52e357757cee0eef9f16f6bb3c9c33b9ed12d5ada8
      - name: GATMO_npp_d20181022_t0022213_e0022529_b36187_c20181022014936013060_noac_ops.h5
        url: https://raw.githubusercontent.com/wanglikun1973/ATMS_CrIS_footprint_computation/9edf4d4d7c548e84dcac60d24c636c790116ce4b/data/GATMO_npp_d20181022_t0022213_e0022529_b36187_c20181022014936013060_noac_ops.h5
        size_bytes: 118740
        sha256: 98375242e3bb59b336c7d1debeab40346df04719ae490e583820d717311d886a

  - name: cetb_cut_out
    description: A cut-out of a CETB image of 1 January 2010, which serves as a template.
    origin: >-
      NSIDC's Calibrated Enhanced-Resolution Brightness Temperatures (NSIDC-0630). From the test
      data of https://github.com/wino6687/SWEpy
    licence: The repository is under the MIT licence.
    files:
      - name: NSIDC-0630-EASE2_N6.25km-F17_SSMIS-2010001-19H-M-SIR-CSU-v1.3.nc
        url: https://raw.githubusercontent.com/wino6687/SWEpy/8b117c4dd8d1220ebfe99f85cfa618ece29c6934/swepy/tests/data/NSIDC-0630-EASE2_N6.25km-F17_SSMIS-2010001-19H-M-SIR-CSU-v1.3.nc
        size_bytes: 84812
        sha256: 450540d17f2b7504e7e9377d6310a70dd1911bb5c573592af535a205ddd38ed0
